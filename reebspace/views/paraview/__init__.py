"""What runs inside ParaView, and what starts it.

- `view_script`, `plugin_script`: run in ParaView's interpreter, so they import nothing of ours
- `launching`: fills in a script and starts ParaView; `plugin`: writes the plugin
"""

"""Turns kernels into machine code. It runs only in the child processes of `building`, where it is free to change Numba.

- `child` takes requests, and `objects` compiles one
- `functions` gives Numba the marked functions, `buffer_types` the buffers and records, `quad_types` the quads, and
  `operations` the rest
"""

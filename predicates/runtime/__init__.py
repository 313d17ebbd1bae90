"""What compiled code stands on. It knows nothing of geometry, and imports no other package of the project.

Importing Numba takes longer than a small run. So it runs only in child processes, which leave machine code in the
cache, and a run just loads that.

- `jit`: the decorators `kernel`, `helper`, `inline` and `linked`, and the `marks` that they leave
- `buffers`: arrays as kernels see them; `scratch`: buffers that grow when a kernel fills them
- `stock`: large arrays that are used again
- `intrinsics`: machine operations that Numba does not spell; `quads`: four floats at once
- `kinds`: the types of a kernel's arguments, without Numba
- `cache`: where machine code is kept, and when it is stale; `loading` runs it; `building` has it made
- `compiler`: the child processes, and all that imports Numba
- `interpreting`: kernels as plain Python, for the debugger
- `naming`: the names of the cache folder, the log and the environment variables
- `cores`: how many the process may use
"""

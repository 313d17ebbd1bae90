"""What compiled code stands on. It knows nothing of geometry, and imports no other package of the project.

- `jit`: the decorators `kernel`, `helper`, `inline` and `linked`
- `cache`: where compiled kernels are kept, and when they are stale
- `buffers`: arrays as kernels see them
- `scratch`: buffers that grow when a kernel fills them
- `intrinsics`: machine operations that Numba does not spell
- `naming`: the names of the cache folder, the log and the environment variables
"""

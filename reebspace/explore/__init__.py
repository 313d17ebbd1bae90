"""The explorer: a server on the loopback, and a page in `page/` that draws what it sends.

- `opening` lists the datasets; `scenes` are what the page shows of one; `tabs` keeps that for each open page
- `session` answers the page's requests, as `packets`
- `editing` changes features, and `exporting` writes what is shown
- `server` has the routes and the guard

The server is aiohttp, which trame is built on. The page draws with WebGL itself: VTK's rendering on the server needs a
display, and with the user's own graphics card a dragged fiber costs only its points.
"""

"""Lists the HTTP headers that limit what a browser may do with the responses of `ncess serve`.

Pages quote text that other people wrote, and their address holds the secret that opens the store.
So a page may load nothing from elsewhere, and other websites may neither embed it nor learn of it.
"""

_PAGE_POLICY = (
    "default-src 'none'",  # anything that isn't allowed below is forbidden
    "style-src 'self'",
    "script-src 'self'",
    "connect-src 'self'",  # the time sliders fetch pages
    "img-src data:",
    "form-action 'self'",
    "base-uri 'none'",
    "frame-ancestors 'none'",
)
# A drafted letter or invoice stands alone, so its styles are inline. It has no script.
_DOCUMENT_POLICY = (
    "default-src 'none'",
    "style-src 'unsafe-inline'",
    "img-src data:",
    "frame-ancestors 'none'",
)

# Every response has these.
SECURITY_HEADERS = {
    "Content-Security-Policy": "; ".join(_PAGE_POLICY),
    "X-Content-Type-Options": "nosniff",  # an attachment must never be taken for a page
    "Referrer-Policy": "no-referrer",  # the address holds the secret
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",  # a new event must show on the next load
}
# A document has these in place of those with the same name above.
DOCUMENT_HEADERS = {"Content-Security-Policy": "; ".join(_DOCUMENT_POLICY)}

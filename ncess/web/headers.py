"""Lists the HTTP headers that limit what a browser may do with the responses of `ncess serve`.

Pages quote text that other people wrote, which might try to inject a script. A page's URL also
holds a secret token, which gives access to the stored contracts. So a page may load nothing from
elsewhere, and other websites may neither embed it nor learn its URL.
"""

_PAGE_POLICY = (
    "default-src 'none'",  # anything that isn't allowed below is forbidden
    "style-src 'self'",
    "script-src 'self'",
    "connect-src 'self'",  # the sliders that choose a report's date fetch the new page by script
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
    "X-Content-Type-Options": "nosniff",  # a user's attached file must never be run as HTML
    "Referrer-Policy": "no-referrer",  # the address holds the secret
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",  # an event that was just recorded must show on the next load
}
# For a drafted letter or invoice, this overrides the policy in SECURITY_HEADERS.
DOCUMENT_HEADERS = {"Content-Security-Policy": "; ".join(_DOCUMENT_POLICY)}
# A server that records puts this in SECURITY_HEADERS. Under "no-referrer" a browser sends its
# forms with "Origin: null". This policy gives the host and port, and still never the secret.
EDITING_HEADERS = {"Referrer-Policy": "strict-origin"}

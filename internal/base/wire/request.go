package wire

import (
	"net/http"
	"net/url"
	"strings"
)

// Origin returns the scheme, host and port by which the client reached an Azure API.
// URLs built on it lead back through whatever proxy or mapped port the client used.
func Origin(r *http.Request) string {
	return "https://" + strings.TrimSuffix(r.Host, ":443")
}

// ReadForm decodes a URL-encoded body of at most [MaxFormBytes].
// Every error is the client's, and its text may be shown to it.
func ReadForm(r *http.Request) (url.Values, error) {
	body, err := ReadBody(r, MaxFormBytes)
	if err != nil {
		return nil, err
	}
	form := string(body)
	if err := CheckParameters(form); err != nil {
		return nil, err
	}
	return url.ParseQuery(form)
}

// Middleware wraps a handler.
type Middleware func(next http.Handler) http.Handler

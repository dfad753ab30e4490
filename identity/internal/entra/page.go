package entra

import (
	"bytes"
	"cmp"
	_ "embed" // for the page
	"errors"
	"html/template"
	"net/http"
	"net/url"
	"sync"

	"github.com/acre-emulator/acre/identity/internal/directory"
	"github.com/acre-emulator/acre/internal/base/journal"
)

//go:embed page.html
var pageSource string

var pageTemplate = sync.OnceValue(func() *template.Template { return template.Must(template.New("page").Parse(pageSource)) })

// pagePolicy allows the page's own style and its one script, and keeps it out of frames.
const pagePolicy = "default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-ePniVEkSivX/c7XWBGafqh8tSpiRrKiqYeqbG7N1TOE='; frame-ancestors 'none'"

// signInPage is the one page that Entra shows. Its zero value has nothing but a title.
type signInPage struct {
	Notice string
	Error  string

	AskCode     bool
	Code        string
	AskPassword bool
	User        string

	// PostTo makes the page post Answer to the client.
	PostTo string
	Answer url.Values
}

func (s *Server) signInPage(r *request) signInPage {
	return signInPage{
		AskPassword: !s.config.PasswordlessSignIn,
		User:        cmp.Or(r.form.Get("username"), r.URL.Query().Get("login_hint"), directory.DefaultUserName),
	}
}

// browserUser returns who is at the browser.
func (s *Server) browserUser(r *request) (directory.Principal, error) {
	if s.config.PasswordlessSignIn && !r.form.Has("password") {
		journal.From(r.Context()).Caller = directory.DefaultUserName
		return s.directory.Principal(r.Context(), directory.DefaultUserObjectID)
	}
	return s.checkUser(r, r.form.Get("username"), r.form.Get("password"))
}

// retry shows the page with the error on it, if that is the user's or the client's doing.
func (p signInPage) retry(w http.ResponseWriter, r *request, err error) error {
	refusal, ok := errors.AsType[*entraError](err)
	if !ok {
		return err
	}
	refusal.note(r.Request)
	p.Error = refusal.Error()
	return p.write(w, http.StatusBadRequest)
}

func (p signInPage) write(w http.ResponseWriter, status int) error {
	var page bytes.Buffer
	if err := pageTemplate().Execute(&page, p); err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", pagePolicy)
	w.WriteHeader(status)
	_, _ = page.WriteTo(w) // a client that has gone cannot be told
	return nil
}

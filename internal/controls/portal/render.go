package portal

import (
	"bytes"
	"errors"
	"html/template"
	"net/http"

	"github.com/acre-emulator/acre/internal/registry/content"
)

// page is a view, and what the layout puts around it.
type page struct {
	// template names the file in templates/ that shows View.
	template string
	View     any
	Title    string
	// Trail leads from the list of registries down to this page, without either.
	Trail     []link
	InJournal bool
}

type link struct{ Text, URL string }

// problem is a failure that has a page of its own.
type problem struct {
	status        int
	Title, Advice string
	// Back is the nearest page that exists.
	Back link
}

func (p *problem) Error() string { return p.Title }

var home = link{"all registries", "/"}

func notFound(title, advice string, back link) error {
	return &problem{http.StatusNotFound, title, advice, back}
}

func errNoPage() error {
	return notFound("No such page", "This port serves the portal and the control API. ARM and the registries have ports of their own, which acre status lists.", home)
}

// show returns a handler that renders the page that build describes.
func (p *portal) show(build func(*http.Request) (*page, error)) http.Handler {
	return p.handle(func(w http.ResponseWriter, r *http.Request) error {
		page, err := build(r)
		if err != nil {
			return err
		}
		return p.render(w, http.StatusOK, page)
	})
}

// handle returns a handler that shows serve's error as a page.
func (p *portal) handle(serve func(http.ResponseWriter, *http.Request) error) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		err := serve(w, r)
		if err == nil || r.Context().Err() != nil {
			return
		}
		problem := p.explain(r, err)
		if err := p.render(w, problem.status, &page{template: "problem", Title: problem.Title, View: problem}); err != nil {
			http.Error(w, problem.Title, problem.status)
		}
	})
}

func (p *portal) explain(r *http.Request, err error) *problem {
	if known, ok := errors.AsType[*problem](err); ok {
		return known
	}
	if errors.Is(err, content.ErrCursorInvalid) {
		return &problem{http.StatusBadRequest, "No such place in the list", "The link may have been cut short.", link{"the first page", r.URL.EscapedPath()}}
	}
	p.Logger.Error("the portal failed", "path", r.URL.Path, "error", err)
	return &problem{http.StatusInternalServerError, "This page failed", "The cause is in acre's log.", home}
}

// render parses its templates every time. A person cannot notice that, and the
// many instances whose portal nobody opens spend neither time nor memory on it.
func (p *portal) render(w http.ResponseWriter, status int, page *page) error {
	parsed, err := template.New("layout.html").Funcs(formatters(p.Now())).
		ParseFS(files, "templates/layout.html", "templates/parts.html", "templates/"+page.template+".html")
	if err != nil {
		return err
	}
	var body bytes.Buffer
	if err := parsed.Execute(&body, page); err != nil {
		return err
	}
	send(w, status, "text/html; charset=utf-8", body.Bytes())
	return nil
}

func send(w http.ResponseWriter, status int, contentType string, body []byte) {
	w.Header().Set("Content-Type", contentType)
	w.WriteHeader(status)
	_, _ = w.Write(body) // fails only if the browser has left
}

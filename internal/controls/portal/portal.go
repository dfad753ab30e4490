// Package portal shows an instance in a browser: its registries, their content, who has access, and the journal.
//
// It only reads, and shows no secret. Pages are rendered here from templates/; the scripts in
// assets/ add the copy buttons and poll the control API for the journal. Package control
// decides who may reach the portal.
package portal

import (
	"embed"
	"log/slog"
	"net/http"
	"path"
	"time"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/registry/content"
	"github.com/acre-emulator/acre/internal/store/resources"
)

//go:embed assets templates
var files embed.FS

// contentPolicy allows the portal's own files and nothing inline. Trusted Types make
// the browser refuse to turn a string into markup, should a script ever try.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"form-action 'self'; base-uri 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// Config is what the portal shows.
type Config struct {
	Resources *resources.Store
	Content   *content.Store
	Identity  *identity.Service
	Names     hosts.Names
	// AcceptForeignTokens adds a warning to the list of who has access.
	AcceptForeignTokens bool
	Now                 func() time.Time
	Logger              *slog.Logger
}

type portal struct{ Config }

// New returns the portal. It does no I/O.
func New(config Config) http.Handler {
	p := &portal{config}
	routes := http.NewServeMux()
	routes.Handle("GET /{$}", p.show(p.registries))
	routes.Handle("GET /registries/{registry}", p.show(p.repositories))
	routes.Handle("GET /registries/{registry}/access", p.show(p.access))
	routes.Handle("GET /registries/{registry}/repositories/{reference...}", p.show(p.repositoryOrManifest))
	routes.Handle("GET /registries/{registry}/json/{reference...}", p.handle(p.manifestJSON))
	routes.Handle("GET /journal", p.show(journal))
	routes.Handle("GET /assets/{name}", p.handle(asset))
	routes.Handle("GET /", p.show(func(*http.Request) (*page, error) { return nil, errNoPage() }))

	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", contentPolicy)
		header.Set("Cross-Origin-Opener-Policy", "same-origin")
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		header.Set("X-Content-Type-Options", "nosniff")
		routes.ServeHTTP(w, r)
	})
}

func journal(*http.Request) (*page, error) {
	return &page{template: "journal", Title: "Journal", InJournal: true}, nil
}

// assetTypes spares package mime, whose answers depend on the machine.
var assetTypes = map[string]string{
	".css": "text/css; charset=utf-8",
	".js":  "text/javascript; charset=utf-8",
	".svg": "image/svg+xml",
}

func asset(w http.ResponseWriter, r *http.Request) error {
	name := r.PathValue("name")
	body, err := files.ReadFile("assets/" + name)
	if err != nil {
		return errNoPage()
	}
	send(w, http.StatusOK, assetTypes[path.Ext(name)], body)
	return nil
}

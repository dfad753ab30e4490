package portal_test

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/controls/portal"
	"github.com/acre-emulator/acre/internal/registry/content"
	"github.com/acre-emulator/acre/internal/registry/content/contenttest"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const (
	subscription = "/subscriptions/" + identity.DefaultSubscriptionID
	group        = subscription + "/resourceGroups/demo"
	appPath      = "/registries/demo12/repositories/team/app"
	appAddress   = "demo12.azurecr.localhost:8892/team/app"
)

// site is a portal, and the stores behind it.
type site struct {
	*contenttest.Fixture
	t        testing.TB
	identity identity.Config
	config   portal.Config
}

func newSite(t testing.TB) *site {
	f := contenttest.New(t)
	logger := slog.New(slog.NewTextHandler(t.Output(), nil))
	return &site{
		Fixture: f, t: t,
		identity: identity.Config{DB: f.DB, Resources: f.Resources, Now: f.Now, Logger: logger},
		config: portal.Config{
			Resources: f.Resources, Content: f.Store, Now: f.Now, Logger: logger,
			Names: hosts.Names{Domain: hosts.DefaultDomain, Port: 8892},
		},
	}
}

// newApp returns a site with the registry demo12, and the name team/app in it.
func newApp(t testing.TB) (*site, content.Repo) {
	s := newSite(t)
	return s, content.Repo{Registry: s.addRegistry(group, "demo12"), Name: "team/app"}
}

func (s *site) addRegistry(group, name string) *resources.Registry {
	registry := &resources.Registry{
		ID:   group + "/providers/Microsoft.ContainerRegistry/registries/" + name,
		Name: name, Label: strings.ToLower(name), Location: "westeurope", SKU: resources.Premium,
	}
	s.check(resources.Registries.Put(s.t.Context(), s.Resources, registry))
	return registry
}

func (s *site) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s *site) request(method, path string) *httptest.ResponseRecorder {
	s.config.Identity = identity.New(s.identity)
	answer := httptest.NewRecorder()
	portal.New(s.config).ServeHTTP(answer, httptest.NewRequestWithContext(s.t.Context(), method, path, nil))
	return answer
}

// document is a page as a browser would parse it.
type document struct {
	root   *html.Node
	source string
}

func (s *site) open(path string) document {
	s.t.Helper()
	return s.openExpecting(http.StatusOK, path)
}

func (s *site) openExpecting(status int, path string) document {
	s.t.Helper()
	answer := s.request(http.MethodGet, path)
	source := answer.Body.String()
	if answer.Code != status {
		s.t.Fatalf("GET %s: status %d, want %d\n%s", path, answer.Code, status, source)
	}
	root, err := html.Parse(answer.Body)
	s.check(err)
	return document{root, source}
}

// walk follows the links to the next page, and returns the first word of every row.
func (s *site) walk(path string) (names []string, pages int) {
	s.t.Helper()
	for ; path != ""; pages++ {
		page := s.open(path)
		for _, row := range page.rows() {
			names = append(names, strings.Fields(row)[0])
		}
		path = page.link("Next page")
	}
	return names, pages
}

func elements(root *html.Node, names ...string) []*html.Node {
	var found []*html.Node
	for node := range root.Descendants() {
		if node.Type == html.ElementNode && slices.Contains(names, node.Data) {
			found = append(found, node)
		}
	}
	return found
}

func textOf(root *html.Node) string {
	var words []string
	for node := range root.Descendants() {
		if node.Type == html.TextNode {
			words = append(words, strings.Fields(node.Data)...)
		}
	}
	return strings.Join(words, " ")
}

func attribute(node *html.Node, name string) string {
	for _, a := range node.Attr {
		if a.Key == name {
			return a.Val
		}
	}
	return ""
}

// rows returns the rows in the bodies of all tables, with " | " between the cells that have text.
func (d document) rows() []string {
	var rows []string
	for _, row := range elements(d.root, "tr") {
		var cells []string
		for _, cell := range elements(row, "th", "td") {
			if text := textOf(cell); text != "" {
				cells = append(cells, text)
			}
		}
		if row.Parent.Data == "tbody" {
			rows = append(rows, strings.Join(cells, " | "))
		}
	}
	return rows
}

// link returns the address of the link with that text, if there is one.
func (d document) link(text string) string {
	for _, link := range elements(d.root, "a") {
		if textOf(link) == text {
			return attribute(link, "href")
		}
	}
	return ""
}

// copies returns what each copy button copies.
func (d document) copies() []string {
	var texts []string
	for _, button := range elements(d.root, "button") {
		texts = append(texts, attribute(button, "data-copy"))
	}
	return texts
}

func (d document) mustSay(t *testing.T, phrases ...string) {
	t.Helper()
	text := textOf(d.root)
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			t.Errorf("the page does not say %q:\n%s", phrase, text)
		}
	}
}

func mustEqual(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got:\n\t%s\nwant:\n\t%s", strings.Join(got, "\n\t"), strings.Join(want, "\n\t"))
	}
}

func short(image contenttest.Image) string { return image.Digest.Encoded()[:12] }

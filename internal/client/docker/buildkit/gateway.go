package buildkit

import (
	"context"
	"crypto/rand"
	"io"
	"maps"
	"net"
	"net/http"
	"regexp"
	"strings"
	"sync"

	"github.com/distribution/reference"

	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/client/docker/engine"
	"github.com/acre-emulator/acre/internal/client/docker/transfer"
)

// gateway is a read-only registry on loopback, for which an engine needs no name, certificate or login.
// It pulls with the login of one build's client, so it lasts only as long as that build, and its paths begin with a secret.
type gateway struct {
	carrier *transfer.Carrier
	login   func(ctx context.Context, host string) (engine.Login, error)
	secret  string
	readers sync.Map // a repository's name to a signed-in *http.Client

	mu      sync.Mutex
	server  *http.Server
	address string
	// hosts are the registries by the path segment that stands for each.
	hosts   map[string]string
	reached bool
}

func newGateway(carrier *transfer.Carrier, login func(context.Context, string) (engine.Login, error)) *gateway {
	return &gateway{carrier: carrier, login: login, secret: strings.ToLower(rand.Text()), hosts: map[string]string{}}
}

// prefix returns what takes the place of "HOST/" in a name. The first call opens the gateway.
func (g *gateway) prefix(host string) (string, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.server == nil {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return "", err
		}
		g.server, g.address = &http.Server{Handler: g}, listener.Addr().String()
		go func() { _ = g.server.Serve(listener) }() // it ends by close
	}
	segment := strings.ToLower(strings.ReplaceAll(host, ":", "-"))
	g.hosts[segment] = host
	return g.address + "/" + g.secret + "/" + segment + "/", nil
}

func (g *gateway) close() {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.server != nil {
		_ = g.server.Close()
	}
}

// restore puts the registries' names back in a text that has the gateway's, as names or as URLs.
func (g *gateway) restore(text string) string {
	if !strings.Contains(text, g.secret) {
		return text
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	for segment, host := range g.hosts {
		path := "/" + g.secret + "/" + segment + "/"
		text = strings.NewReplacer("http://"+g.address+"/v2"+path, "https://"+host+"/v2/", g.address+"/v2"+path, host+"/v2/", g.address+path, host+"/").Replace(text)
	}
	return text
}

// unreached returns the image that a failure is about, if that is because the engine never got through.
func (g *gateway) unreached(text string) string {
	if !strings.Contains(text, g.secret) {
		return ""
	}
	match := regexp.MustCompile(g.secret + `/([^/]+)/(\S+)/manifests/([^\s"]+)`).FindStringSubmatch(text)
	g.mu.Lock()
	defer g.mu.Unlock()
	if match == nil || g.reached {
		return ""
	}
	separator := ":"
	if strings.Contains(match[3], ":") {
		separator = "@"
	}
	return g.hosts[match[1]] + "/" + match[2] + separator + match[3]
}

// parse splits /v2/SECRET/HOST/REPOSITORY/blobs/DIGEST, or the like for a manifest.
func (g *gateway) parse(path string) (name reference.Named, item string, ok bool) {
	rest, ok := strings.CutPrefix(path, "/v2/"+g.secret+"/")
	parts := strings.Split(rest, "/")
	if !ok || len(parts) < 4 {
		return nil, "", false
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.reached = true
	kind := len(parts) - 2
	name, err := reference.ParseNamed(g.hosts[parts[0]] + "/" + strings.Join(parts[1:kind], "/"))
	return name, strings.Join(parts[kind:], "/"), err == nil
}

func (g *gateway) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	name, item, ok := g.parse(r.URL.EscapedPath())
	if !ok || r.Method != http.MethodGet && r.Method != http.MethodHead {
		http.NotFound(w, r)
		return
	}
	response, err := g.fetch(r, name, item)
	if err != nil {
		type problem struct {
			Code    string `json:"code"`
			Message string `json:"message"`
		}
		_ = wire.WriteJSON(w, transfer.StatusOf(err), map[string][]problem{"errors": {{"UNKNOWN", err.Error()}}})
		return
	}
	defer response.Body.Close()
	maps.Copy(w.Header(), response.Header)
	w.Header().Del("WWW-Authenticate") // the client's login has been tried
	w.WriteHeader(response.StatusCode)
	if _, err := io.Copy(w, response.Body); err != nil {
		panic(http.ErrAbortHandler)
	}
}

func (g *gateway) fetch(r *http.Request, name reference.Named, item string) (*http.Response, error) {
	reader, found := g.readers.Load(name.Name())
	if !found {
		login, err := g.login(r.Context(), reference.Domain(name))
		if err != nil {
			return nil, err
		}
		if reader, err = g.carrier.Reader(r.Context(), name, login); err != nil {
			return nil, err
		}
		g.readers.Store(name.Name(), reader)
	}
	request, err := http.NewRequestWithContext(r.Context(), r.Method, "https://"+reference.Domain(name)+"/v2/"+reference.Path(name)+"/"+item, nil)
	if err != nil {
		return nil, err
	}
	for _, header := range []string{"Accept", "Range"} {
		request.Header[header] = r.Header[header]
	}
	return reader.(*http.Client).Do(request)
}

package dataplane_test

import (
	"cmp"
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"testing"

	"github.com/opencontainers/go-digest"

	"github.com/acre-emulator/acre/dataplane"
	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/registry/content"
	"github.com/acre-emulator/acre/internal/registry/content/contenttest"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const (
	// loginServer has another port than the data plane's own, as if it were mapped.
	loginServer = "demo12.azurecr.localhost:8443"
	password    = "admin-password"
	anonymous   = "none"
	absent      = "(absent)"
	anyManifest = "application/vnd.oci.image.manifest.v1+json, application/vnd.oci.image.index.v1+json"
)

var signingKey = sync.OnceValues(func() (*rsa.PrivateKey, error) { return rsa.GenerateKey(rand.Reader, 2048) })

// registry is a data plane that serves demo12, whose admin user is on.
type registry struct {
	*contenttest.Fixture
	t        testing.TB
	resource *resources.Registry
	identity *identity.Service
	server   *httptest.Server
	entries  chan journal.Entry
	// location is the last Location that a reply had.
	location string
}

func newRegistry(t testing.TB, options ...func(*dataplane.Config)) *registry {
	f := contenttest.New(t)
	r := &registry{Fixture: f, t: t, resource: f.NewRegistry("demo12"), entries: make(chan journal.Entry, 1)}
	r.set(func(p *resources.RegistryProperties) {
		p.AdminUserEnabled, p.AdminPasswords = true, []string{password, "second"}
	})
	r.identity = identity.New(identity.Config{DB: f.DB, Resources: f.Resources, Now: f.Now, NewKey: signingKey})
	config := dataplane.Config{
		DB: f.DB, Content: f.Store, Resources: f.Resources, Identity: r.identity, Now: f.Now,
		Names: hosts.Names{Domain: hosts.DefaultDomain, Port: 8892},
	}
	for _, option := range options {
		option(&config)
	}
	handler := dataplane.New(config)
	r.server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		var entry journal.Entry
		handler.ServeHTTP(w, request.WithContext(journal.With(request.Context(), &entry)))
		r.entries <- entry
	}))
	t.Cleanup(r.server.Close)
	return r
}

func (r *registry) set(change func(*resources.RegistryProperties)) { r.Configure(r.resource, change) }

func (r *registry) push(name string, image contenttest.Image, tags ...string) {
	r.t.Helper()
	r.Push(content.Repo{Registry: r.resource, Name: name}, image, tags...)
}

// pushBlobs stores an image's blobs but not its manifest.
func (r *registry) pushBlobs(name string, image contenttest.Image) {
	r.t.Helper()
	for _, blob := range image.Blobs {
		r.run(step{do: "POST /v2/" + name + "/blobs/uploads/?digest=" + sha256Of(string(blob)), send: string(blob), status: 201})
	}
}

func sha256Of(data string) string { return string(digest.FromString(data)) }

type header = map[string]string

// step is a request, and what must be true of its reply.
type step struct {
	// do is a method and a path or URL, in which {location} is the last Location.
	do string
	// as is the Authorization header, or anonymous. Empty is the admin user.
	as   string
	with header // a newline in a value repeats the header
	send string

	status int
	// header values may be absent, and are joined by newlines if repeated.
	header header
	// body is all of the body, less a final newline; has is a part of it; code is its error code.
	body, has, code string
	// denied is a part of the reason that the journal must give.
	denied string
}

type reply struct {
	*http.Response
	body  string
	entry journal.Entry
}

func (r *registry) send(s step) reply {
	r.t.Helper()
	method, target, _ := strings.Cut(strings.ReplaceAll(s.do, "{location}", r.location), " ")
	host := loginServer
	if rest, ok := strings.CutPrefix(target, "https://"); ok {
		slash := strings.Index(rest, "/")
		host, target = rest[:slash], rest[slash:]
	}
	request, err := http.NewRequestWithContext(r.t.Context(), method, r.server.URL+target, strings.NewReader(s.send))
	if err != nil {
		r.t.Fatal(err)
	}
	request.Host = host
	if s.as != anonymous {
		request.Header.Set("Authorization", cmp.Or(s.as, basic("demo12", password)))
	}
	for name, values := range s.with {
		request.Header[http.CanonicalHeaderKey(name)] = strings.Split(values, "\n")
	}
	response, err := r.server.Client().Transport.RoundTrip(request)
	if err != nil {
		r.t.Fatalf("%s: %v", s.do, err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		r.t.Fatalf("%s: %v", s.do, err)
	}
	r.location = cmp.Or(response.Header.Get("Location"), r.location)
	return reply{response, string(body), <-r.entries}
}

// run takes the steps in order, and returns the last reply.
func (r *registry) run(steps ...step) (got reply) {
	r.t.Helper()
	for i, s := range steps {
		got = r.send(s)
		if problems := s.check(got); problems != nil {
			r.t.Fatalf("step %d, %.200s:\n\t%s\nbody: %.900s", i, s.do, strings.Join(problems, "\n\t"), got.body)
		}
	}
	return got
}

func (s step) check(got reply) (problems []string) {
	expect := func(ok bool, format string, args ...any) {
		if !ok {
			problems = append(problems, fmt.Sprintf(format, args...))
		}
	}
	expect(got.StatusCode == s.status, "status %d, want %d", got.StatusCode, s.status)
	for name, want := range s.header {
		value := absent
		if values := got.Header.Values(name); values != nil {
			value = strings.Join(values, "\n")
		}
		expect(value == want, "%s: %q, want %q", name, value, want)
	}
	expect(s.body == "" || strings.TrimSuffix(got.body, "\n") == s.body, "want the body %s", s.body)
	expect(strings.Contains(got.body, s.has), "want %s in the body", s.has)
	expect(s.code == "" || strings.HasPrefix(got.body, `{"errors":[{"code":"`+s.code+`"`), "want the code %s", s.code)
	expect(strings.Contains(got.entry.Reason, s.denied), "the journal says %q, want %q in it", got.entry.Reason, s.denied)
	return problems
}

func decode[T any](t testing.TB, got reply) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(got.body), &value); err != nil {
		t.Fatalf("%v: %s", err, got.body)
	}
	return value
}

func basic(user, password string) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(user+":"+password))
}

// bearer signs in at the token endpoint, and returns an Authorization header.
func (r *registry) bearer(as string, scopes ...string) string {
	r.t.Helper()
	query := url.Values{"service": {loginServer}, "scope": scopes}
	return bearerIn(r.t, r.run(step{do: "GET /oauth2/token?" + query.Encode(), as: as, status: 200}))
}

func bearerIn(t testing.TB, got reply) string {
	return "Bearer " + decode[map[string]string](t, got)["access_token"]
}

// principal makes a service principal that has a built-in role on the registry, and returns its Authorization header.
func (r *registry) principal(roleName string) string {
	r.t.Helper()
	p, err := r.identity.PutServicePrincipal(r.t.Context(), roleName, "", "secret")
	for _, role := range identity.BuiltInRoles() {
		if err == nil && role.Properties.RoleName == roleName {
			err = resources.RoleAssignments.Put(r.t.Context(), r.Resources, &resources.Resource[resources.RoleAssignmentProperties]{
				ID:         r.resource.ID + "/providers/Microsoft.Authorization/roleAssignments/" + p.ObjectID,
				Properties: resources.RoleAssignmentProperties{RoleDefinitionID: role.ID, PrincipalID: p.ObjectID, Scope: r.resource.ID},
			})
		}
	}
	if err != nil {
		r.t.Fatal(err)
	}
	return basic(p.ClientID, "secret")
}

func putManifest(path string, image contenttest.Image, status int) step {
	return step{do: "PUT " + path, with: header{"Content-Type": image.MediaType}, send: string(image.Body), status: status}
}

func getManifest(path string, status int) step {
	return step{do: "GET " + path, with: header{"Accept": anyManifest}, status: status}
}

func (s step) by(authorization string) step { s.as = authorization; return s }

func (s step) answering(body string) step { s.body = body; return s }

func (s step) failing(code string) step { s.code = code; return s }

func (s step) showing(want header) step { s.header = want; return s }

func (s step) explained(reason string) step { s.denied = reason; return s }

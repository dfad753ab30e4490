package dataplane_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"syscall"
	"testing"

	"github.com/opencontainers/go-digest"

	"github.com/acre-emulator/acre/dataplane"
	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/registry/content"
	"github.com/acre-emulator/acre/internal/registry/content/contenttest"
	"github.com/acre-emulator/acre/internal/store/resources"
)

func TestConventions(t *testing.T) {
	const hsts = "max-age=31536000; includeSubDomains"
	r := newRegistry(t)
	r.push("app", contenttest.NewImage(), "1")
	clientID := header{"X-Ms-Client-Request-Id": "mine", "Accept": anyManifest}
	r.run(
		step{do: "GET /v2/", status: 200, body: "{}", header: header{
			"Server": "AzureContainerRegistry", "Docker-Distribution-Api-Version": "registry/2.0", "X-Content-Type-Options": "nosniff",
			"Strict-Transport-Security": hsts + "\n" + hsts, "Content-Type": "application/json; charset=utf-8",
			"Access-Control-Expose-Headers": "Docker-Content-Digest\nWWW-Authenticate\nLink\nX-Ms-Correlation-Request-Id",
		}},
		step{do: "GET /oauth2/token?service=" + loginServer, status: 200, header: header{"Strict-Transport-Security": hsts, "Docker-Distribution-Api-Version": absent}},
		step{do: "GET /v2/app/manifests/1", with: clientID, status: 200, header: header{"X-Ms-Client-Request-Id": "mine"}},
		step{do: "GET /v2/app/manifests/1", with: clientID, as: anonymous, status: 401, header: header{"X-Ms-Request-Id": absent}},
		step{do: "GET /v2/app/tags/list", status: 200, header: header{"X-Ms-Request-Id": absent}},
		step{do: "POST /v2/app/manifests/1", status: 405, code: "UNSUPPORTED", header: header{"Allow": "GET, HEAD, PUT, DELETE"}},
		step{do: "GET https://nobody.azurecr.localhost/v2/", status: 404, code: "NAME_UNKNOWN"},
		step{do: "GET https://localhost:8892/v2/", status: 404, code: "NAME_UNKNOWN"},
		step{do: "GET https://DEMO12.azurecr.io/v2/", status: 200},
	)
	for _, path := range []string{
		"/", "/v2/app", "/v2/App/tags/list", "/v2/a//b/tags/list", "/v2/../tags/list", "/v2/app/manifests/.1", "/v2/app/manifests/sha256:short",
		"/v2/app/blobs/latest", "/v2/a%00/tags/list", "/acr/v1/app/_manifests/1", "/acr/v1/app/_other", "/acr/v1/_deleted/app", "/oauth2/exchange",
	} {
		r.run(step{do: "GET " + path, as: anonymous, status: 404, body: "404 page not found",
			header: header{"Content-Type": "text/plain; charset=utf-8", "Access-Control-Expose-Headers": absent}})
	}
}

func TestNamesMadeOfAPIWords(t *testing.T) {
	r := newRegistry(t)
	names := []string{"a", "a/blobs/uploads", "a/manifests/b", "blobs", "manifests/latest", "tags/list", "team", "team/blobs", "v2/referrers"}
	for _, name := range names {
		image, token := contenttest.NewImage(name), r.bearer("", "repository:"+name+":pull,push")
		r.pushBlobs(name, image)
		r.run(
			step{do: "POST /v2/" + name + "/blobs/uploads/", as: token, status: 202},
			step{do: "PUT {location}&digest=" + sha256Of(name), as: token, send: name, status: 201},
			putManifest("/v2/"+name+"/manifests/list", image, 201).by(token),
			getManifest("/v2/"+name+"/manifests/list", 200).by(token).answering(string(image.Body)),
			step{do: "GET /v2/" + name + "/tags/list", as: token, status: 200, body: `{"name":"` + name + `","tags":["list"]}`},
			step{do: "GET /acr/v1/" + strings.ReplaceAll(name, "/", "%2F"), as: token, status: 200, has: `"imageName":"` + name + `"`},
			step{do: "GET /v2/" + name + "/tags/tags/list", as: token, status: 401},
		)
	}
	r.run(step{do: "GET /v2/_catalog", status: 200, body: `{"repositories":["` + strings.Join(names, `","`) + `"]}`})
}

func TestFirewall(t *testing.T) {
	denying := func(rules ...string) *resources.NetworkRuleSet {
		set := &resources.NetworkRuleSet{DefaultAction: resources.Deny}
		for _, rule := range rules {
			set.IPRules = append(set.IPRules, resources.IPRule{Action: resources.Allow, Value: rule})
		}
		return set
	}
	r := newRegistry(t)
	for _, c := range []struct {
		public resources.Switch
		rules  *resources.NetworkRuleSet
		denied string
	}{
		{resources.SwitchEnabled, &resources.NetworkRuleSet{DefaultAction: resources.Allow}, ""},
		{resources.SwitchEnabled, denying("192.0.2.1", "127.0.0.1"), ""},
		{resources.SwitchEnabled, denying("127.0.0.0/8"), ""},
		{resources.SwitchEnabled, denying("192.0.2.0/24"), "no rule for 127.0.0.1"},
		{resources.SwitchDisabled, denying("127.0.0.1"), "public network access"},
	} {
		r.set(func(p *resources.RegistryProperties) { p.PublicNetworkAccess, p.NetworkRuleSet = c.public, c.rules })
		for _, path := range []string{"/v2/", "/acr/v1/_catalog", "/oauth2/token?service=" + loginServer} {
			s := step{do: "GET " + path, with: header{"X-Forwarded-For": "192.0.2.1"}, status: 200, denied: c.denied}
			if c.denied != "" {
				s.status, s.code, s.has = 403, "DENIED", "client with IP '127.0.0.1' is not allowed access."
			}
			r.run(s)
		}
	}
}

func TestInterceptSeesAuthorizedRequestsOnly(t *testing.T) {
	r := newRegistry(t, func(config *dataplane.Config) {
		config.Intercept = func(next http.Handler) http.Handler {
			return http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
				if entry := journal.From(request.Context()); entry.Operation == "ListTags" {
					dataplane.WriteError(w, http.StatusTooManyRequests, "TOOMANYREQUESTS", fmt.Sprintf("%s/%s %v", entry.Registry, entry.Repository, entry.Caller != ""))
					return
				}
				next.ServeHTTP(w, request)
			})
		}
	})
	r.run(
		step{do: "GET /v2/app/tags/list", as: anonymous, status: 401},
		step{do: "GET /v2/app/tags/list", status: 429, body: `{"errors":[{"code":"TOOMANYREQUESTS","message":"demo12/app true"}]}`},
		step{do: "GET /acr/v1/app", status: 404, code: "NAME_UNKNOWN"},
	)
}

// source is an upstream with one image, tagged 1.
type source struct {
	store *content.Store
	image contenttest.Image
	err   error
}

func (s *source) Manifest(ctx context.Context, repo content.Repo, reference string) error {
	if s.err != nil {
		return s.err
	}
	if reference != "1" {
		return fmt.Errorf("the source has no %s: %w", reference, content.ErrManifestUnknown)
	}
	return contenttest.Push(ctx, s.store, repo, s.image, reference)
}

func (s *source) Blob(ctx context.Context, repo content.Repo, d digest.Digest) error {
	if s.err != nil {
		return s.err
	}
	return s.store.PutBlob(ctx, repo, d, strings.NewReader("lazy"))
}

func (s *source) CheckPush(context.Context, content.Repo) error {
	return &content.LockedError{Reason: "it is a cache"}
}

func TestUpstream(t *testing.T) {
	upstream := &source{image: contenttest.NewImage("a")}
	r := newRegistry(t, func(config *dataplane.Config) { upstream.store, config.Upstream = config.Content, upstream })
	cached := []step{
		getManifest("/v2/cache/manifests/1", 200).answering(string(upstream.image.Body)),
		{do: "HEAD /v2/cache/blobs/" + sha256Of("lazy"), status: 200},
	}
	r.run(cached...)
	r.run(getManifest("/v2/cache/manifests/2", 404).failing("MANIFEST_UNKNOWN"))
	r.run(
		step{do: "POST /v2/cache/blobs/uploads/", status: 405, code: "REGISTRY_DISALLOWED_OPERATION"},
		putManifest("/v2/cache/manifests/2", upstream.image, 405),
	)
	upstream.err = errors.New("the source is down")
	r.run(cached...)
	r.run(
		step{do: "GET /v2/cache/manifests/2", status: 424, has: "the source is down"},
		step{do: "GET /v2/cache/blobs/" + sha256Of("other"), status: 424, has: "the source is down"},
	)
	upstream.err = fmt.Errorf("write /secret/path: %w", syscall.ENOSPC)
	if got := r.run(step{do: "GET /v2/cache/manifests/2", status: 507, has: "disk"}); strings.Contains(got.body, "secret") {
		t.Errorf("the client was shown the cause: %s", got.body)
	}
}

func TestEventsNameTheirRequest(t *testing.T) {
	r := newRegistry(t)
	image := contenttest.NewImage()
	r.pushBlobs("app", image)
	put := putManifest("/v2/app/manifests/1", image, 201)
	put.with["User-Agent"] = "docker/20"
	id := r.run(put).Header.Get("X-Ms-Correlation-Request-Id")
	want := content.Event{
		Action: content.Pushed, Time: r.Now(), Repository: "app", Tag: "1", MediaType: image.MediaType, Digest: image.Digest, Size: image.Size,
		Request: content.Request{ID: id, Host: loginServer, Method: "PUT", UserAgent: "docker/20"},
	}
	if got := r.Events(); id == "" || len(got) != 2 || got[1] != want {
		t.Errorf("got %+v, want a quarantine event and then %+v", got, want)
	}
}

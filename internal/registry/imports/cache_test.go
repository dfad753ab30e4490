package imports

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/opencontainers/go-digest"
	oci "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/acre-emulator/acre/internal/registry/content"
	"github.com/acre-emulator/acre/internal/registry/content/contenttest"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const (
	usernameSecret = "https://team.vault.azure.net/secrets/username"
	passwordSecret = "https://team.vault.azure.net/secrets/password"
)

// cache returns a cache with one rule, from app on a host to "cached". With a loginServer, the rule has a credential set for that.
func (w *world) cache(host, loginServer string) *Cache {
	rule := &cacheRule{ID: w.registry.ID + "/cacheRules/rule1", Name: "rule1"}
	rule.Properties.SourceRepository, rule.Properties.TargetRepository = host+"/app", "cached"
	if loginServer != "" {
		set := &resources.Resource[resources.CredentialSetProperties]{ID: w.registry.ID + "/credentialSets/login", Name: "login"}
		set.Properties.LoginServer = loginServer
		set.Properties.AuthCredentials = []resources.AuthCredential{{UsernameSecretIdentifier: usernameSecret, PasswordSecretIdentifier: passwordSecret}}
		w.must(resources.CredentialSets.Put(w.t.Context(), w.Resources, set))
		rule.Properties.CredentialSetResourceID = set.ID
	}
	w.must(resources.CacheRules.Put(w.t.Context(), w.Resources, rule))
	cache := NewCache(w.config)
	w.t.Cleanup(cache.Close)
	return cache
}

func (w *world) setSecrets(username, password string) {
	w.must(errors.Join(w.config.Vault.Set(w.t.Context(), usernameSecret, username), w.config.Vault.Set(w.t.Context(), passwordSecret, password)))
}

func (w *world) pulls(cache *Cache, reference string, want digest.Digest) {
	w.t.Helper()
	if err := cache.Manifest(w.t.Context(), w.repo("cached"), reference); err != nil || w.stored("cached", reference) != want {
		w.t.Errorf("pulling %s: %v; have %q, want %s", reference, err, w.stored("cached", reference), want)
	}
}

func (w *world) failsToPull(cache *Cache, want string) {
	w.t.Helper()
	if err := cache.Manifest(w.t.Context(), w.repo("cached"), "1"); err == nil || !strings.Contains(err.Error(), want) {
		w.t.Errorf("got %v, want %q", err, want)
	}
}

func TestMatch(t *testing.T) {
	rule := func(target, source string) *cacheRule {
		return &cacheRule{Properties: resources.CacheRuleProperties{TargetRepository: target, SourceRepository: source}}
	}
	nested := []*cacheRule{rule("hub/first", "b.test/one"), rule("hub/*", "a.test/library/*"), rule("hub/last", "b.test:5000/two")}
	for _, c := range []struct {
		rules            []*cacheRule
		repository, want string
	}{
		{nested, "hub/nginx", "a.test library/nginx"},
		{nested, "hub/deep/er", "a.test library/deep/er"},
		{nested, "hub/first", "b.test one"},
		{nested, "hub/last", "b.test:5000 two"},
		{nested, "hub/first/more", "a.test library/first/more"},
		{nested, "hub", ""},
		{nested, "hubris/app", ""},
		{[]*cacheRule{rule("*", "a.test/*")}, "team/app", "a.test team/app"},
	} {
		from, covered := match(c.rules, c.repository)
		if got := strings.TrimSpace(from.host + " " + from.repository); got != c.want || covered != (c.want != "") {
			t.Errorf("%s: got %q, %t; want %q", c.repository, got, covered, c.want)
		}
	}
}

func TestDockerHubNamesGetTheirLibrary(t *testing.T) {
	rules := []*cacheRule{{Properties: resources.CacheRuleProperties{SourceRepository: "docker.io/*", TargetRepository: "hub/*"}}}
	for pulled, want := range map[string]string{"hub/nginx": "library/nginx", "hub/library/nginx": "library/nginx", "hub/grafana/loki": "grafana/loki"} {
		if from, _ := match(rules, pulled); from.repository != want {
			t.Errorf("%s comes from %s, want %s", pulled, from.repository, want)
		}
	}
}

func TestCacheFollowsATagAndOutlivesItsUpstream(t *testing.T) {
	w := newWorld(t)
	u := w.upstream()
	cache := w.cache(u.host, "")
	first, second := contenttest.NewImage("first"), contenttest.NewImage("second")
	u.publish(first)
	w.pulls(cache, "1", first.Digest)
	w.Events()
	w.pulls(cache, "1", first.Digest)
	if u.gets("1") != 1 || len(w.Events()) > 0 {
		t.Error("a tag that had not moved was fetched again")
	}
	u.publish(second)
	w.pulls(cache, "1", second.Digest)
	if err := cache.Manifest(t.Context(), w.repo("cached"), "2"); !errors.Is(err, content.ErrManifestUnknown) {
		t.Errorf("an unknown tag: %v", err)
	}
	u.Close()
	w.pulls(cache, "1", second.Digest)
	w.pulls(cache, string(first.Digest), first.Digest)
	if err := cache.Manifest(t.Context(), w.repo("cached"), "2"); err == nil || errors.Is(err, content.ErrManifestUnknown) {
		t.Errorf("an uncached tag of an upstream that is down: %v", err)
	}
	w.must(cache.Manifest(t.Context(), w.repo("uncovered"), "1"))
}

func TestSilentUpstreamIsWaitedForOnce(t *testing.T) {
	w := newWorld(t)
	u := w.upstream()
	cache := w.cache(u.host, "")
	image := contenttest.NewImage("layer")
	u.publish(image)
	w.pulls(cache, "1", image.Digest)
	u.bend(func(_ http.ResponseWriter, r *http.Request) bool {
		<-r.Context().Done()
		return true
	})
	cache.checkTimeout = 20 * time.Millisecond
	w.pulls(cache, "1", image.Digest)
	cache.checkTimeout = time.Hour
	w.pulls(cache, "1", image.Digest)
}

func TestCacheTakesOnlyThePlatformsThatArePulled(t *testing.T) {
	w := newWorld(t)
	u := w.upstream()
	cache := w.cache(u.host, "")
	amd, arm := contenttest.NewImage("amd"), contenttest.NewImage("arm")
	u.publish(amd, arm, contenttest.NewIndex(oci.MediaTypeImageIndex, amd, arm))
	w.must(cache.Manifest(t.Context(), w.repo("cached"), "1"))
	w.pulls(cache, string(amd.Digest), amd.Digest)
	if u.gets(string(arm.Digest)) != 0 {
		t.Error("the other platform was fetched")
	}
	w.must(cache.Blob(t.Context(), w.repo("cached"), digest.FromString("arm")))
	_, err := w.Store.Blob(t.Context(), w.repo("cached"), digest.FromString("arm"))
	w.must(err)
	if err := cache.Blob(t.Context(), w.repo("cached"), digest.FromString("none")); !errors.Is(err, content.ErrBlobUnknown) {
		t.Errorf("an unknown blob: %v", err)
	}
}

func TestDownloadIsSharedAndOutlastsItsClient(t *testing.T) {
	w := newWorld(t)
	u := w.upstream()
	cache := w.cache(u.host, "")
	image, layer := contenttest.NewImage("layer"), string(digest.FromString("layer"))
	u.publish(image)
	impatient, leave := context.WithCancel(t.Context())
	proceed := make(chan struct{})
	u.bend(func(_ http.ResponseWriter, r *http.Request) bool {
		if strings.HasSuffix(r.URL.Path, layer) {
			leave()
			<-proceed
		}
		return false
	})
	if err := cache.Manifest(impatient, w.repo("cached"), "1"); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	var clients sync.WaitGroup
	for range 5 {
		clients.Go(func() { w.pulls(cache, "1", image.Digest) })
	}
	close(proceed)
	if clients.Wait(); u.gets(layer) != 1 {
		t.Errorf("the layer was downloaded %d times", u.gets(layer))
	}
}

func TestCredentialSet(t *testing.T) {
	w := newWorld(t)
	u := w.upstream()
	image := contenttest.NewImage("layer")
	u.publish(image)
	u.demandToken(nil)
	w.failsToPull(w.cache(u.host, ""), "401 Unauthorized")
	cache := w.cache(u.host, u.host)
	w.failsToPull(cache, "acre secret set "+passwordSecret)
	w.setSecrets("user", "guess")
	w.failsToPull(cache, "401 Unauthorized")
	w.setSecrets("user", "secret")
	w.failsToPull(w.cache(u.host, "other.test"), "has no login for "+u.host)
	cache = w.cache(u.host, u.host)
	w.pulls(cache, "1", image.Digest)
	tokens := u.gets("token")
	if w.pulls(cache, "1", image.Digest); u.gets("token") != tokens {
		t.Error("the session was not reused")
	}
}

func TestCacheOfAnEmulatedRegistry(t *testing.T) {
	w := newWorld(t)
	image := contenttest.NewImage("layer")
	source := w.emulatedSource(image)
	host := w.config.Names.LoginServer("source")
	w.failsToPull(w.cache(w.config.Names.LoginServer("absent"), ""), "not found")
	w.failsToPull(w.cache(host, ""), "anonymous")
	w.setSecrets("source", "secret")
	w.Configure(source, func(p *resources.RegistryProperties) { p.PublicNetworkAccess = resources.SwitchDisabled })
	w.failsToPull(w.cache(host, host), "restricts network access")
	w.Configure(source, func(p *resources.RegistryProperties) { p.PublicNetworkAccess = resources.SwitchEnabled })
	w.pulls(w.cache(host, host), "1", image.Digest)
}

func TestOnlyItsRuleFillsACachedRepository(t *testing.T) {
	w := newWorld(t)
	u := w.upstream()
	u.publish(contenttest.NewImage("a"))
	cache, job := w.cache(u.host, ""), w.job(u.host)
	job.Targets[0].Repository = "cached"

	w.must(cache.CheckPush(t.Context(), w.repo("cached/other")))
	if _, locked := errors.AsType[*content.LockedError](cache.CheckPush(t.Context(), w.repo("cached"))); !locked {
		t.Error("a push was allowed")
	}
	w.refused(job, true, "by the rule rule1")

	w.registry.Properties.WritableCacheRepos = resources.SwitchEnabled
	w.must(errors.Join(cache.CheckPush(t.Context(), w.repo("cached")), w.run(job)))
}

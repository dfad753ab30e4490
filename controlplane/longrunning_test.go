package controlplane_test

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/acre-emulator/acre/controlplane"
	"github.com/acre-emulator/acre/internal/store/resources"
)

func monitor(a answer) string {
	return "GET " + a.Header().Get("Azure-AsyncOperation") + a.Header().Get("Location")
}

func TestOperationsFinishAtOnceAndOutliveTheServer(t *testing.T) {
	f := newFixture(t)
	f.header.Set("x-ms-client-request-id", guid1)
	for _, c := range []struct {
		write      step
		path, body string
	}{
		{step{"PUT " + premium + "/tokens/token1", tokenBody, 201, ""}, premium + "/tokens/token1/operationStatuses/token-" + guid1, `{"status":"Succeeded"}`},
		{step{"PATCH " + basic, "{}", 200, ""}, basic + "/operationStatuses/registries-" + guid1, `{"status":"Succeeded"}`},
		{step{"DELETE " + premium + "/tokens/token1", "", 202, ""}, sub + provider + "/locations/WESTEUROPE/operationResults/token-" + guid1, ""},
		{step{"DELETE " + rg, "", 202, ""}, sub + "/operationresults/" + guid1, ""},
	} {
		a := f.run(c.write)
		if !strings.HasPrefix(monitor(a), "GET "+origin+c.path+"?api-version=") || a.Header().Get("Retry-After") != "0" {
			t.Errorf("%s answers with %v", c.write.request, a.Header())
		}
		f.restart()
		if got := f.run(step{monitor(a), "", 200, ""}).Body.String(); got != c.body {
			t.Errorf("the poll of %s gives %q, want %q", c.write.request, got, c.body)
		}
	}
}

func TestWhoMayPollAndForHowLong(t *testing.T) {
	f := newFixture(t)
	f.run(step{"PUT " + premium + "/tokens/token1", tokenBody, 201, ""})
	starter := f.as("starter", contributor, premium)
	poll := monitor(starter.run(step{"DELETE " + premium + "/tokens/token1", "", 202, ""}))
	starter.run(step{poll, "", 200, ""})
	f.as("stranger", reader, basic).run(step{poll, "", 403, "AuthorizationFailed"})
	f.run(step{strings.Replace(poll, "token-", "other-", 1), "", 404, "OperationNotFound"})

	f.advance(25 * time.Hour)
	f.signIn(f.caller, origin)
	f.run(step{"PATCH " + basic, "{}", 200, ""}, step{poll, "", 404, "OperationNotFound"})
}

func TestInjectedOutcomes(t *testing.T) {
	var outcome controlplane.Outcome
	f := newFixture(t, func(c *controlplane.Config) {
		c.Operations = func(context.Context) controlplane.Outcome { return outcome }
	})

	outcome = controlplane.Outcome{Delay: time.Minute}
	slow := monitor(f.run(step{"PATCH " + basic, `{"tags":{"a":"b"}}`, 200, properties(`"provisioningState":"Updating"`)}))
	if a := f.run(step{slow, "", 200, `{"status":"Updating"}`}); a.Header().Get("Retry-After") != "1" {
		t.Errorf("a running operation answers with %v", a.Header())
	}
	f.advance(time.Minute)
	f.run(step{slow, "", 200, `{"status":"Succeeded"}`})

	outcome = controlplane.Outcome{Fail: true}
	failed := monitor(f.run(step{"PUT " + registries + "/fresh1", registryBody("Basic", ""), 201, ""}))
	f.run(step{failed, "", 200, `{"status":"Failed","error":{"code":"OperationFailed"}}`}, step{"GET " + registries + "/fresh1", "", 404, ""})

	outcome = controlplane.Outcome{Fail: true, Delay: time.Minute}
	both := monitor(f.run(step{"DELETE " + rg, "", 202, ""}))
	f.run(step{both, "", 202, ""})
	f.advance(time.Minute)
	f.run(step{both, "", 400, "OperationFailed"}, step{"GET " + basic, "", 200, ""})
}

type (
	importRequest = resources.Import
	importFunc    func(context.Context, importRequest) error
)

func (f importFunc) Import(ctx context.Context, image importRequest) error { return f(ctx, image) }

func withImports(do importFunc) func(*controlplane.Config) {
	return func(c *controlplane.Config) { c.Imports = do }
}

// work runs the server's queue until stop is called or the test ends.
func (f *fixture) work() (stop func()) {
	ctx, cancel := context.WithCancel(f.t.Context())
	done := make(chan struct{})
	go func(server *controlplane.Server) {
		defer close(done)
		if err := server.Run(ctx); err != nil {
			f.t.Error(err)
		}
	}(f.server)
	stop = func() {
		cancel()
		<-done
	}
	f.t.Cleanup(stop)
	return stop
}

// await polls until the operation has ended, and checks how.
func (f *fixture) await(poll string, status int, want string) answer {
	f.t.Helper()
	for f.send(poll, "").Code == http.StatusAccepted {
		time.Sleep(time.Millisecond)
	}
	return f.run(step{poll, "", status, want})
}

const importInto = "POST " + basic + "/importImage"

func importBody(source, rest string) string {
	return `{"source":{` + source + `},` + rest + `}`
}

func TestImportIsHandedOverParsed(t *testing.T) {
	digest := "sha256:" + strings.Repeat("a", 64)
	for name, c := range map[string]struct {
		body, source string
		want         importRequest
	}{
		"by id, keeping the tag": {importBody(`"resourceId":"`+premium+`","sourceImage":"app:1"`, `"targetTags":["copy","copy:2"],"mode":"force"`), "premium1",
			importRequest{SourceAuthorized: true, Repository: "app", Reference: "1", Force: true, Targets: []resources.ImportTarget{{Repository: "copy", Tag: "1"}, {Repository: "copy", Tag: "2"}}}},
		"by login server, with a login": {importBody(`"registryUri":"premium1.azurecr.io","sourceImage":"app","credentials":{"username":"u","password":"p"}`, `"targetTags":["copy"]`), "premium1",
			importRequest{Username: "u", Password: "p", Repository: "app", Reference: "latest", Targets: []resources.ImportTarget{{Repository: "copy", Tag: "latest"}}}},
		"from elsewhere, by digest": {importBody(`"registryUri":"127.0.0.1:5000","sourceImage":"a/b@`+digest+`"`, `"untaggedTargetRepositories":["copy"]`), "",
			importRequest{SourceHost: "127.0.0.1:5000", Repository: "a/b", Reference: digest, Targets: []resources.ImportTarget{{Repository: "copy"}}}},
	} {
		t.Run(name, func(t *testing.T) {
			handed := make(chan importRequest, 1)
			f := newFixture(t, withImports(func(_ context.Context, image importRequest) error {
				handed <- image
				return nil
			}))
			f.work()
			f.await(monitor(f.run(step{importInto, c.body, 202, ""})), 200, `{"status":"Succeeded"}`)
			got := <-handed
			if got.Target.Name != "basic1" || (got.Source == nil) != (c.source == "") || got.Source != nil && got.Source.Name != c.source {
				t.Errorf("the import is from %+v to %+v", got.Source, got.Target)
			}
			got.Source, got.Target = nil, nil
			if diff := cmp.Diff(c.want, got); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestOnlyAzImportsByLoginServerOnTheCallersAuthority(t *testing.T) {
	handed := make(chan importRequest)
	f := newFixture(t, withImports(func(_ context.Context, image importRequest) error {
		handed <- image
		return nil
	}))
	f.work()
	outsider := f.as("outsider", contributor, basic)
	for _, c := range []struct {
		caller     *fixture
		userAgent  string
		authorized bool
	}{{f, "AZURECLI/2.45.0", true}, {f, "azsdk-go", false}, {outsider, "AZURECLI/2.45.0", false}} {
		c.caller.header.Set("User-Agent", c.userAgent)
		c.caller.run(step{importInto, importBody(`"registryUri":"premium1.azurecr.io","sourceImage":"app"`, `"targetTags":["app"]`), 202, ""})
		if got := (<-handed).SourceAuthorized; got != c.authorized {
			t.Errorf("for %s with %s, the source is authorized: %t", c.caller.caller.ClientID, c.userAgent, got)
		}
	}
}

func TestImportFailures(t *testing.T) {
	f := newFixture(t, withImports(func(_ context.Context, image importRequest) error {
		if image.Repository == "broken" {
			return errors.New("disk on fire")
		}
		return &resources.ImportError{Conflict: image.Repository == "taken", Message: "No."}
	}))
	f.work()
	const to, fromPremium = `"targetTags":["copy:1"]`, `"resourceId":"` + premium + `","sourceImage":"taken"`
	f.run(
		step{importInto, importBody(fromPremium, `"mode":"NoForce"`), 400, "InvalidParameters"},
		step{importInto, importBody(fromPremium, `"targetTags":["copy@sha256:00"]`), 400, "InvalidImportImageParameter"},
		step{importInto, importBody(`"sourceImage":"app"`, to), 400, "InvalidImportImageParameter"},
		step{importInto, importBody(`"registryUri":"https://ghcr.io","sourceImage":"app"`, to), 400, "InvalidImportImageParameter"},
		step{importInto, importBody(`"registryUri":"ghcr.io","sourceImage":"app:1@sha256:`+strings.Repeat("a", 64)+`"`, to), 400, "InvalidImportImageParameter"},
		step{"PATCH " + premium, properties(`"publicNetworkAccess":"Disabled","policies":{"exportPolicy":{"status":"disabled"}}`), 200, ""},
	)
	f.as("importer", contributor, basic).run(step{importInto, importBody(fromPremium, to), 403, "LinkedAuthorizationFailed"})
	for _, c := range []struct {
		source        string
		status        int
		code, message string
	}{
		{`"registryUri":"ghcr.io","sourceImage":"taken"`, 409, "Conflict", "No."},
		{`"registryUri":"ghcr.io","sourceImage":"absent"`, 400, "InvalidParameters", "No."},
		{`"registryUri":"ghcr.io","sourceImage":"broken"`, 400, "ImportFailed", "disk on fire"},
		{`"resourceId":"` + registries + `/nothing","sourceImage":"app"`, 400, "InvalidParameters", "could not be found."},
		{`"registryUri":"nothing.azurecr.localhost:8892","sourceImage":"app"`, 400, "InvalidParameters", "could not be found."},
		{fromPremium, 400, "InvalidParameters", "export policy disabled."},
	} {
		a := f.await(monitor(f.run(step{importInto, importBody(c.source, to), 202, ""})), c.status, c.code)
		if got := f.member(a, "error", "message"); !strings.HasPrefix(got, "Operation registries-") || !strings.HasSuffix(got, c.message) {
			t.Errorf("%s fails with %q, want it to end %q", c.source, got, c.message)
		}
	}
}

func TestInterruptedImportIsRunByTheNextServer(t *testing.T) {
	began := make(chan struct{})
	f := newFixture(t, withImports(func(ctx context.Context, _ importRequest) error {
		close(began)
		<-ctx.Done()
		return ctx.Err()
	}))
	stop := f.work()
	poll := monitor(f.run(step{importInto, importBody(`"registryUri":"ghcr.io","sourceImage":"app"`, `"targetTags":["app"]`), 202, ""}))
	<-began
	stop()

	withImports(func(context.Context, importRequest) error { return nil })(&f.config)
	f.restart()
	f.run(step{poll, "", 202, `{"status":"Accepted"}`})
	f.work()
	f.await(poll, 200, `{"status":"Succeeded"}`)
}

func TestImportOfALostServerIsTakenOverWhenItsLeaseEnds(t *testing.T) {
	began, thaw := make(chan struct{}), make(chan struct{})
	defer close(thaw)
	ctx, freeze := context.WithCancel(t.Context())
	lost := newFixture(t, withImports(func(ctx context.Context, _ importRequest) error {
		freeze() // it renews no more, and holds on to the job
		close(began)
		<-thaw
		return ctx.Err()
	}))
	other := *lost
	withImports(func(context.Context, importRequest) error { return nil })(&other.config)
	other.restart()

	var frozen sync.WaitGroup
	frozen.Go(func() { _ = lost.server.Run(ctx) })
	t.Cleanup(frozen.Wait)
	poll := monitor(lost.run(step{importInto, importBody(`"registryUri":"ghcr.io","sourceImage":"app"`, `"targetTags":["app"]`), 202, ""}))
	<-began
	if _, err := lost.config.DB.Exec(t.Context(), "UPDATE jobs SET due_at = 0"); err != nil {
		t.Fatal(err)
	}
	other.work()
	other.await(poll, 200, `{"status":"Succeeded"}`)
}

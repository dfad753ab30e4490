package emulator

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/url"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/internal/armcall"
	"github.com/acre-emulator/acre/internal/base/armerror"
	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/controls/faults"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const (
	demoGroup      = "/subscriptions/" + identity.DefaultSubscriptionID + "/resourceGroups/demo"
	demoRegistries = demoGroup + "/providers/Microsoft.ContainerRegistry/registries/"
)

// inside is an instance with one group, and a client of its ARM.
type inside struct {
	*Whole
	t      *testing.T
	client *armcall.Client
	ring   *journal.Ring
	owner  identity.Principal
}

func startInside(t *testing.T) *inside {
	t.Helper()
	whole, err := Start(t.Context(), Config{Settings: Local(), Logger: slog.New(slog.DiscardHandler)}, t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = whole.Close() })
	_, arm, bootstrapErr := whole.bootstrap(t.Context(), "")
	owner, ownerErr := whole.Identity.Principal(t.Context(), identity.DefaultUserObjectID)
	_, seedErr := whole.Controls.Seed(t.Context(), "seed", strings.NewReader("groups: [{name: demo, location: westus}]"))
	if err := errors.Join(bootstrapErr, ownerErr, seedErr); err != nil {
		t.Fatal(err)
	}
	ring := journal.NewRing()
	return &inside{Whole: whole, t: t, client: armcall.New(whole.DB, arm, whole.recorder(ring)), ring: ring, owner: owner}
}

func registryRequest(name string) armcall.Request {
	return armcall.Request{
		Method: http.MethodPut, Path: demoRegistries + name, Query: url.Values{"api-version": {"2025-11-01"}},
		Body: map[string]any{"location": "westus", "sku": map[string]string{"name": "Basic"}},
	}
}

func (in *inside) create(ctx context.Context, name string) error {
	return in.client.Call(ctx, in.owner, registryRequest(name), nil)
}

func (in *inside) exists(name string) bool {
	in.t.Helper()
	_, err := in.Resources.Get(in.t.Context(), demoRegistries+name)
	if err != nil && !errors.Is(err, resources.ErrNotFound) {
		in.t.Fatal(err)
	}
	return err == nil
}

func (in *inside) addFault(rule faults.Rule) {
	in.t.Helper()
	if _, err := in.faults.Add(in.t.Context(), rule); err != nil {
		in.t.Fatal(err)
	}
}

// acted returns how often the first fault has acted.
func (in *inside) acted() int64 {
	in.t.Helper()
	state, err := in.faults.List(in.t.Context())
	if err != nil {
		in.t.Fatal(err)
	}
	return state.Faults[0].Acted
}

func hasCode(err error, code armerror.Code) bool {
	refusal, ok := errors.AsType[*armerror.Error](err)
	return ok && refusal.Has(code)
}

func TestCallHasThePrincipalsRightsAndItsOwnEntry(t *testing.T) {
	in := startInside(t)
	stranger, err := in.Identity.PutServicePrincipal(t.Context(), "stranger", "", "")
	if err != nil {
		t.Fatal(err)
	}
	var outer journal.Entry
	err = in.client.Call(journal.With(t.Context(), &outer), stranger, registryRequest("first"), nil)
	if !hasCode(err, armerror.AuthorizationFailed) || in.exists("first") {
		t.Errorf("got %v", err)
	}
	entries := in.ring.Read(0).Entries
	if len(entries) != 1 || entries[0].Caller != "stranger" || entries[0].Operation != "Registries_Create" || entries[0].Reason == "" {
		t.Errorf("the journal has %+v", entries)
	}
	if outer != (journal.Entry{}) {
		t.Errorf("the caller's own entry became %+v", outer)
	}
}

func TestCallWaitsForItsOperation(t *testing.T) {
	in := startInside(t)
	in.addFault(faults.Rule{Effect: faults.SlowOperation, Delay: wire.Duration(time.Hour)})
	var made struct {
		Properties struct{ ProvisioningState string }
	}
	done := make(chan error, 1)
	go func() { done <- in.client.Call(t.Context(), in.owner, registryRequest("first"), &made) }()
	isPoll := func(entry journal.Entry) bool { return entry.Operation == "Registries_GetOperationStatus" }
	for len(done) == 0 && !slices.ContainsFunc(in.ring.Read(0).Entries, isPoll) {
		runtime.Gosched()
	}
	if len(done) > 0 || !in.exists("first") {
		t.Fatal("the call must commit, and then wait")
	}
	if err := errors.Join(in.Clock.Advance(t.Context(), time.Hour), <-done); err != nil || made.Properties.ProvisioningState != "Succeeded" {
		t.Errorf("got %+v, %v", made, err)
	}
}

func TestLatencyLeavesTheWriteLockFree(t *testing.T) {
	in := startInside(t)
	in.addFault(faults.Rule{Effect: faults.Latency, Delay: wire.Duration(time.Hour)})
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	done := make(chan error, 1)
	go func() { done <- in.create(ctx, "first") }()
	for len(done) == 0 && in.acted() == 0 {
		runtime.Gosched()
	}
	// The seed needs the lock while the call sleeps, and its own calls match the fault too.
	if _, err := in.Controls.Seed(t.Context(), "seed", strings.NewReader("registries: [{name: second, group: demo}]")); err != nil {
		t.Fatal(err)
	}
	cancel()
	if err := <-done; !errors.Is(err, context.Canceled) || in.exists("first") || !in.exists("second") || in.acted() != 1 {
		t.Errorf("got %v, and the fault acted %d times", err, in.acted())
	}
}

func TestFailOperationMatchesTwice(t *testing.T) {
	in := startInside(t)
	in.addFault(faults.Rule{Effect: faults.FailOperation, Times: 2})
	if err := in.create(t.Context(), "bad"); !hasCode(err, armerror.ResourceNameInvalid) || in.acted() != 0 {
		t.Fatalf("a refused request got %v, and used the fault %d times", err, in.acted())
	}
	names := []string{"first", "second", "third", "fourth"}
	results := make([]error, len(names))
	var calls sync.WaitGroup
	for i, name := range names {
		calls.Go(func() { results[i] = in.create(t.Context(), name) })
	}
	calls.Wait()
	failures := 0
	for i, err := range results {
		failed := hasCode(err, armerror.OperationFailed)
		if failed {
			failures++
		}
		if err != nil && !failed || in.exists(names[i]) == failed {
			t.Errorf("%s: got %v, and exists is %t", names[i], err, in.exists(names[i]))
		}
	}
	if failures != 2 || in.acted() != 2 {
		t.Errorf("%d calls failed, and the fault acted %d times", failures, in.acted())
	}
}

func TestAtomicCallsMeetNoFaultAndAreUndoneTogether(t *testing.T) {
	in := startInside(t)
	in.addFault(faults.Rule{Effect: faults.FailOperation})
	err := in.DB.Write(t.Context(), func(ctx context.Context) error {
		for _, name := range []string{"first", "second", "bad"} {
			if err := in.create(ctx, name); err != nil {
				return err
			}
		}
		return nil
	})
	if !hasCode(err, armerror.ResourceNameInvalid) || in.exists("first") || in.exists("second") {
		t.Errorf("got %v", err)
	}
}

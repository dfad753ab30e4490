package emulator

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"testing"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/internal/armcall"
	"github.com/acre-emulator/acre/internal/controls/seed"
	"github.com/acre-emulator/acre/internal/store/resources"
)

func TestSeedIsUndoneWhenItsCallerLeaves(t *testing.T) {
	whole, err := Start(t.Context(), Config{Settings: Local(), Logger: slog.New(slog.DiscardHandler)}, t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer whole.Close()
	_, arm, bootstrapErr := whole.bootstrap(t.Context(), "")
	groups, parseErr := seed.Parse("seed", []byte("groups: [{name: first, location: westus}, {name: second, location: westus}]"))
	if err := errors.Join(bootstrapErr, parseErr); err != nil {
		t.Fatal(err)
	}
	caller, leave := context.WithCancel(t.Context())
	defer leave()
	leaving := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		leave()
		arm.ServeHTTP(w, r)
	})
	target := seed.Target{DB: whole.DB, Identity: whole.Identity, ARM: armcall.New(whole.DB, leaving, func(next http.Handler) http.Handler { return next })}
	if _, err := target.Apply(caller, groups); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	if _, err := whole.Resources.Get(t.Context(), "/subscriptions/"+identity.DefaultSubscriptionID+"/resourceGroups/first"); !errors.Is(err, resources.ErrNotFound) {
		t.Errorf("the first group: %v", err)
	}
}

package resources_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/acre-emulator/acre/internal/store/resources"
	"github.com/acre-emulator/acre/internal/store/sqldb/sqldbtest"
)

func storeWith(t *testing.T, registries ...resources.Registry) *resources.Store {
	t.Helper()
	store := resources.NewStore(sqldbtest.Open(t))
	for _, registry := range registries {
		if err := resources.Registries.Put(t.Context(), store, &registry); err != nil {
			t.Fatal(err)
		}
	}
	return store
}

func TestDeleteTakesWhatIsBelowAndNothingBeside(t *testing.T) {
	store := storeWith(t, resources.Registry{ID: "/g/A"}, resources.Registry{ID: "/g/a/child"}, resources.Registry{ID: "/g/a-b"}, resources.Registry{ID: "/g/a0"})
	if err := store.Delete(t.Context(), "/G/a"); err != nil {
		t.Fatal(err)
	}
	left, err := resources.Registries.List(t.Context(), store, "")
	if err != nil || len(left) != 2 || left[0].ID != "/g/a-b" || left[1].ID != "/g/a0" {
		t.Errorf("left are %v, %v", left, err)
	}
}

func TestScanCrossesBatches(t *testing.T) {
	var all []resources.Registry
	var want, got []string
	for i := range 250 {
		all = append(all, resources.Registry{ID: fmt.Sprintf("/g/R%03d", i)})
		want = append(want, all[i].ID)
	}
	for registry, err := range resources.Registries.Scan(t.Context(), storeWith(t, all...), "/g", "/g/R009") {
		if err != nil {
			t.Fatal(err)
		}
		got = append(got, registry.ID)
	}
	if !slices.Equal(got, want[10:]) {
		t.Errorf("scanned %v", got)
	}
}

func TestRegistryByName(t *testing.T) {
	store := storeWith(t, resources.Registry{ID: "/a", Label: "plain1"}, resources.Registry{ID: "/b", Label: "hashed-0123456789abcdef"})
	for name, want := range map[string]error{"PLAIN1": nil, "hashed": nil, "plain": resources.ErrNotFound, "hashed0": resources.ErrNotFound} {
		if _, err := store.RegistryByName(t.Context(), name); !errors.Is(err, want) {
			t.Errorf("%s gives %v, want %v", name, err, want)
		}
	}
}

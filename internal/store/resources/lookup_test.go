package resources_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/internal/store/resources"
	"github.com/acre-emulator/acre/internal/store/sqldb/sqldbtest"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func putToken(t *testing.T, store *resources.Store, id, scopeMap string) {
	t.Helper()
	must(t, resources.Tokens.Put(t.Context(), store,
		&resources.Resource[resources.TokenProperties]{ID: id, Properties: resources.TokenProperties{ScopeMapID: scopeMap}}))
}

func expectUsers(t *testing.T, store *resources.Store, scopeMap, want string) {
	t.Helper()
	found, err := resources.Tokens.Lookup(t.Context(), store, resources.TokensUsing(scopeMap))
	must(t, err)
	var ids []string
	for _, token := range found {
		ids = append(ids, token.ID)
	}
	if got := strings.Join(ids, " "); got != want {
		t.Errorf("%s is used by %q, want %q", scopeMap, got, want)
	}
}

func TestLookupAndCountFollowEveryWrite(t *testing.T) {
	store := storeWith(t)
	expectCount := func(below string, want int64) {
		t.Helper()
		if got, err := resources.Tokens.Count(t.Context(), store, below); got != want || err != nil {
			t.Errorf("%q has %d tokens, want %d: %v", below, got, want, err)
		}
	}
	for _, id := range []string{"/r/tokens/B", "/r/tokens/a", "/r/tokens/c", "/r2/tokens/a"} {
		putToken(t, store, id, "/Pull")
	}
	putToken(t, store, "/r/tokens/C", "/push")
	expectUsers(t, store, "/pull", "/r/tokens/a /r/tokens/B /r2/tokens/a")
	expectUsers(t, store, "/push", "/r/tokens/C")
	expectCount("/R", 3)

	for range 2 {
		must(t, store.Delete(t.Context(), "/r/tokens/b"))
	}
	expectCount("/r", 2)
	must(t, store.Delete(t.Context(), "/r"))
	expectUsers(t, store, "/pull", "/r2/tokens/a")
	expectCount("/r", 0)
	expectCount("", 1)
}

func TestLookupFindsWhatWasStoredWithoutKeys(t *testing.T) {
	db := sqldbtest.Open(t)
	store := resources.NewStore(db)
	for i := range 100 {
		putToken(t, store, fmt.Sprint("/r/tokens/", i), fmt.Sprint("/map", i))
	}
	_, err := db.Exec(t.Context(), "UPDATE resource_keys SET lookup = $1", strings.ToLower(string(resources.Tokens)))
	must(t, err)
	cost := func() float64 {
		return testing.AllocsPerRun(1, func() { expectUsers(t, store, "/map7", "/r/tokens/7") })
	}
	before := cost()
	must(t, store.Reindex(t.Context()))
	if after := cost(); after > before/5 {
		t.Errorf("a lookup allocates %.0f times with keys, and %.0f without", after, before)
	}
}

func TestScanCrossesBatchesOfLargeDocuments(t *testing.T) {
	var all []resources.Registry
	for i := range 5 {
		all = append(all, resources.Registry{ID: fmt.Sprint("/g/", i), ManagedBy: strings.Repeat("x", 3<<20)})
	}
	ids := ""
	for registry, err := range resources.Registries.Scan(t.Context(), storeWith(t, all...), "/g", "") {
		must(t, err)
		ids += registry.ID
	}
	if ids != "/g/0/g/1/g/2/g/3/g/4" {
		t.Errorf("scanned %s", ids)
	}
}

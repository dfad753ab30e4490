package graph_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/identity/internal/fixture"
)

func addPrincipals(f *fixture.Tenant, n int) {
	for i := range n {
		fixture.Must(f.PutServicePrincipal(f.Ctx(), fmt.Sprint("p", i), "", ""))
	}
}

func TestListsComeInPages(t *testing.T) {
	f := fixture.NewTenant(t)
	addPrincipals(f, 120)
	for _, list := range []string{"applications", "servicePrincipals"} {
		for path, want := range map[string][]int{
			list: {100, 21}, list + "?$top=121": {121},
			filtered(list, "startswith(displayName,'P1')") + "&$top=20":                {20, 11},
			filtered(list, "appId eq '"+strings.ToUpper(identity.DefaultClientID)+"'"): {1},
			filtered(list, "id eq '\x00'"):                                             {0},
		} {
			var sizes []int
			seen := map[string]bool{}
			for next, more := path, true; more; {
				page := f.Graph(http.MethodGet, next, nil).Want(t, http.StatusOK)
				before := len(seen)
				for _, item := range page.List("value") {
					seen[item.Text("id")] = true
				}
				sizes = append(sizes, len(seen)-before)
				_, next, more = strings.Cut(page.Text("@odata.nextLink"), "/v1.0/")
			}
			if !slices.Equal(sizes, want) {
				t.Errorf("%s has pages of %v, want %v", path, sizes, want)
			}
		}
		for _, path := range []string{list + "?$top=1000", list + "?$top=0", list + "?$skiptoken=x", filtered(list, strings.Repeat("id eq 'a' and ", 300)+"id eq 'a'")} {
			f.Graph(http.MethodGet, path, nil).Want(t, http.StatusBadRequest)
		}
	}
}

func TestFindingOnePrincipalDoesNotReadTheOthers(t *testing.T) {
	f := fixture.NewTenant(t)
	token := f.EntraToken(identity.DefaultClientID, fixture.Graph)
	cost := func() float64 {
		return testing.AllocsPerRun(2, func() {
			for _, list := range []string{"applications", "servicePrincipals"} {
				f.GraphAs(token, http.MethodGet, filtered(list, "appId eq '"+identity.DefaultClientID+"'"), nil).Want(t, http.StatusOK)
			}
		})
	}
	alone := cost()
	addPrincipals(f, 100)
	if amongMany := cost(); amongMany > 1.5*alone {
		t.Errorf("%.0f allocations alone, and %.0f among a hundred", alone, amongMany)
	}
}

func TestGetByIDsAnswersOnceForEachObject(t *testing.T) {
	f := fixture.NewTenant(t)
	ids := fixture.Object{"ids": []string{identity.DefaultObjectID, strings.ToUpper(identity.DefaultObjectID)}}
	if found := f.Graph(http.MethodPost, "directoryObjects/getByIds", ids).List("value"); len(found) != 1 {
		t.Errorf("found %v", found)
	}
}

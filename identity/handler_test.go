package identity_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/identity/internal/fixture"
	"github.com/acre-emulator/acre/internal/base/journal"
)

func TestInterceptSeesTheOperation(t *testing.T) {
	f := fixture.NewTenant(t)
	var seen []string
	handler := f.Handler(http.NotFoundHandler(), func(http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			entry := journal.From(r.Context())
			seen = append(seen, entry.Operation+" "+entry.Caller)
			w.WriteHeader(http.StatusTooManyRequests)
		})
	})
	f.Serve(handler, httptest.NewRequest(http.MethodPost, fixture.TokenURL, nil)).Want(t, http.StatusTooManyRequests)
	f.Serve(handler, httptest.NewRequest(http.MethodGet, fixture.ARM+fixture.Subscription, nil)).Want(t, http.StatusNotFound)
	request := httptest.NewRequest(http.MethodGet, fixture.Graph+"/v1.0/users", nil)
	request.Header.Set("Authorization", "Bearer "+f.EntraToken(identity.DefaultClientID, fixture.Graph))
	f.Serve(handler, request).Want(t, http.StatusTooManyRequests)
	if got := strings.Join(seen, ","); got != "Entra_GetToken ,Graph_ListUsers acre" {
		t.Errorf("intercepted %q", got)
	}
}

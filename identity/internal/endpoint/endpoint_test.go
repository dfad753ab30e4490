package endpoint_test

import (
	"testing"

	"github.com/acre-emulator/acre/identity/internal/endpoint"
)

func TestFind(t *testing.T) {
	var routes endpoint.Routes[struct{}]
	routes.Add("GET", "users/*", "Get", nil)
	routes.Add("PUT PATCH", "users/*", "Update", nil)
	for _, c := range []struct {
		method, path, operation string
		otherMethod             bool
	}{
		{"GET", "users/a", "Get", false},
		{"PATCH", "users/a", "Update", false},
		{"DELETE", "users/a", "", true},
		{"GET", "users/a/b", "", false},
	} {
		route, pathKnown := routes.Find(c.method, c.path)
		var operation string
		if route != nil {
			operation = route.Operation
		}
		if operation != c.operation || pathKnown != (route != nil || c.otherMethod) {
			t.Errorf("%s %s: operation = %q, path known = %t", c.method, c.path, operation, pathKnown)
		}
	}
}

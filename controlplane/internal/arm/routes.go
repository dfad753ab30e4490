package arm

import (
	"slices"
	"strings"

	"github.com/acre-emulator/acre/internal/base/armerror"
)

// RouteTable finds the operations on a path. The first route that matches has them.
type RouteTable []route

// route is the operations that share a path template.
type route struct {
	// segments are in lower case. One in braces matches any.
	segments []string
	// anyScope lets further segments come first.
	anyScope   bool
	operations []Operation
}

// NewRouteTable returns the routes to the providers' operations.
func NewRouteTable(providers []Provider) RouteTable {
	var table RouteTable
	positions := map[string]int{}
	for _, p := range providers {
		for _, op := range p.Operations {
			template := foldASCII(op.Scope + op.Suffix)
			if _, known := positions[template]; !known {
				positions[template] = len(table)
				rest, anyScope := strings.CutPrefix(template, AtAnyScope)
				table = append(table, route{segments: strings.Split(rest, "/")[1:], anyScope: anyScope})
			}
			found := &table[positions[template]]
			found.operations = append(found.operations, op)
		}
	}
	return table
}

func (r route) matches(segments []string) bool {
	if r.anyScope {
		segments = segments[max(0, len(segments)-len(r.segments)):]
	}
	return slices.EqualFunc(r.segments, segments, func(want, have string) bool { return want == have || strings.HasPrefix(want, "{") })
}

// Find matches path without regard to case. What it does not know is an operation that is not emulated.
func (t RouteTable) Find(method, path string) (Operation, error) {
	segments := strings.Split(foldASCII(path), "/")[1:]
	i := slices.IndexFunc(t, func(r route) bool { return r.matches(segments) })
	if i < 0 {
		return Operation{Method: method, Scope: AtAnyScope, Audience: SignedIn}, nil
	}
	var allowed []string
	for _, op := range t[i].operations {
		if op.Method == method {
			return op, nil
		}
		allowed = append(allowed, op.Method)
	}
	return Operation{}, armerror.MethodNotAllowed.Errorf("The method '%s' is not supported for '%s'.", method, path).
		WithHeader("Allow", strings.Join(allowed, ", "))
}

// foldASCII lowers only the letters that path keywords are made of.
func foldASCII(text string) string {
	return strings.Map(func(c rune) rune {
		if 'A' <= c && c <= 'Z' {
			return c + 'a' - 'A'
		}
		return c
	}, text)
}

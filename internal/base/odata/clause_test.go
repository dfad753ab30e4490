package odata_test

import (
	"slices"
	"testing"

	"github.com/acre-emulator/acre/internal/base/odata"
)

func TestClauses(t *testing.T) {
	syntax := odata.Syntax{Operators: []string{"eq"}}
	for filter, want := range map[string]odata.Clause{
		"Name EQ 'It''s a and b'":     {Form: odata.Comparison, Operator: "eq", Property: "name", Value: "It's a and b"},
		"Names/any(n:n eq 'X')":       {Form: odata.Lambda, Operator: "any", Property: "names", Value: "X"},
		"names/any( n : n\neq 'X' ) ": {Form: odata.Lambda, Operator: "any", Property: "names", Value: "X"},
		"startsWith(Name, 'X')":       {Form: odata.PropertyFirst, Operator: "startswith", Property: "name", Value: "X"},
		"substringof('X',name)":       {Form: odata.ValueFirst, Operator: "substringof", Property: "name", Value: "X"},
		"assignedTo('X')":             {Form: odata.IncompleteCall, Operator: "assignedto", Value: "X"},
		"atScope()":                   {Form: odata.IncompleteCall, Operator: "atscope"},
	} {
		if got, err := syntax.Clauses(filter + " AND " + filter); err != nil || !slices.Equal(got, []odata.Clause{want, want}) {
			t.Errorf("%q, twice = %+v, %v", filter, got, err)
		}
	}
	if got, err := syntax.Clauses(" "); err != nil || len(got) > 0 {
		t.Errorf("the empty filter = %+v, %v", got, err)
	}
	for _, filter := range []string{
		"a", "a eq b", "a ne 'b'", "a eq 'b' or a eq 'c'", "not a eq 'b'", "(a eq 'b')", "a eq 'b' and", "and a eq 'b'", "f(a,b)", "f(a,)",
		"a/any()", "a/any(n eq 'b')", "a/any(n:n/id eq 'b')", "a/any(n:n ne 'b')", "a/any(n:n eq b)", "a/any(n:n eq 'b'",
	} {
		if _, err := syntax.Clauses(filter); err == nil {
			t.Errorf("%q was accepted", filter)
		}
	}
}

func TestUnquotedValues(t *testing.T) {
	syntax := odata.Syntax{Operators: []string{"eq", "ge", "le"}, UnquotedValues: true}
	got, err := syntax.Clauses("resourceProvider eq Microsoft.Authorization and eventTimestamp ge 2030-01-02T03:04:05+01:00 and eventTimestamp le '2030-01-02T03:05:00Z'")
	want := []odata.Clause{
		{Operator: "eq", Property: "resourceprovider", Value: "Microsoft.Authorization"},
		{Operator: "ge", Property: "eventtimestamp", Value: "2030-01-02T03:04:05+01:00"},
		{Operator: "le", Property: "eventtimestamp", Value: "2030-01-02T03:05:00Z"},
	}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("clauses = %+v, %v", got, err)
	}
	for _, filter := range []string{"a eq", "a eq )", "a eq b c"} {
		if _, err := syntax.Clauses(filter); err == nil {
			t.Errorf("%q was accepted", filter)
		}
	}
}

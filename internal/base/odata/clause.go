// Package odata reads the part of OData's $filter language that ARM and Graph take.
//
// A filter is made of clauses. [Compile] turns clauses joined by and, or and not into a predicate.
// [Syntax.Clauses] lists clauses joined by and, for a caller that must see what was asked for.
// The errors of both may be shown to the client.
package odata

import (
	"fmt"
	"strings"
)

// Clause is one test in a filter. Its operator and property are in lower case.
//
//	                        Operator    Property  Value
//	name eq 'x'             eq          name      x
//	names/any(n:n eq 'x')   any         names     x
//	startswith(name, 'x')   startswith  name      x
//	atScope()               atscope
type Clause struct {
	Form                      Form
	Operator, Property, Value string
}

// Form is the way in which a [Clause] is written.
type Form int

// The forms of a clause.
const (
	Comparison     Form = iota // name eq 'x'
	Lambda                     // names/any(n:n eq 'x')
	PropertyFirst              // startswith(name, 'x')
	ValueFirst                 // substringof('x', name)
	IncompleteCall             // atScope(), assignedTo('x'): a call that lacks the property, the value or both
)

// Syntax is the comparisons that one API takes.
type Syntax struct {
	// Operators are in lower case.
	Operators []string
	// UnquotedValues lets a value of one word go without quotes, as in the activity log.
	UnquotedValues bool
}

// Clauses returns the clauses of a filter that joins them by and. An empty filter has none.
// It is for the caller to refuse the properties and functions that it does not know.
func (s Syntax) Clauses(filter string) ([]Clause, error) {
	rest, err := tokenize(filter)
	if err != nil {
		return nil, err
	}
	var clauses []Clause
	for len(rest) > 0 {
		if len(clauses) > 0 && !rest.accept("and") {
			return nil, rest.expected("'and'")
		}
		clause, err := s.readClause(&rest)
		if err != nil {
			return nil, err
		}
		clauses = append(clauses, clause)
	}
	return clauses, nil
}

func (s Syntax) readClause(rest *tokens) (Clause, error) {
	name, ok := rest.word()
	if !ok {
		return Clause{}, rest.expected("a property or a function")
	}
	name = strings.ToLower(name)
	if !rest.accept("(") {
		return s.readComparison(rest, name)
	}
	if property, ok := strings.CutSuffix(name, "/any"); ok {
		return readLambda(rest, property)
	}
	return readCall(rest, name)
}

func (s Syntax) readComparison(rest *tokens, property string) (Clause, error) {
	for _, operator := range s.Operators {
		if !rest.accept(operator) {
			continue
		}
		value, ok := rest.literal()
		if !ok && s.UnquotedValues {
			value, ok = rest.word()
		}
		if !ok {
			return Clause{}, rest.expected("a string in single quotes")
		}
		return Clause{Form: Comparison, Operator: operator, Property: property, Value: value}, nil
	}
	return Clause{}, rest.expected("'" + strings.Join(s.Operators, "' or '") + "'")
}

// readLambda reads what follows "any(": n:n eq 'x').
func readLambda(rest *tokens, property string) (Clause, error) {
	// Times hold colons, so a colon does not end a word, and n:n may be several words.
	var words []string
	for !rest.accept("eq") {
		word, ok := rest.word()
		if !ok {
			return Clause{}, rest.expected("'eq'")
		}
		words = append(words, word)
	}
	if declared, used, _ := strings.Cut(strings.Join(words, ""), ":"); declared == "" || !strings.EqualFold(declared, used) {
		return Clause{}, fmt.Errorf("%s/any must compare its own variable, as in any(n:n eq 'x')", property)
	}
	value, ok := rest.literal()
	if !ok {
		return Clause{}, rest.expected("a string in single quotes")
	}
	if !rest.accept(")") {
		return Clause{}, rest.expected("')'")
	}
	return Clause{Form: Lambda, Operator: "any", Property: property, Value: value}, nil
}

// readCall reads a function's arguments: at most one string and one property, in either order.
func readCall(rest *tokens, function string) (Clause, error) {
	clause := Clause{Form: IncompleteCall, Operator: function}
	var values, properties int
	for !rest.accept(")") {
		if values+properties > 0 && !rest.accept(",") {
			return Clause{}, rest.expected("')'")
		}
		if value, ok := rest.literal(); ok {
			clause.Value = value
			if values++; properties > 0 {
				clause.Form = PropertyFirst
			}
		} else if property, ok := rest.word(); ok {
			clause.Property = strings.ToLower(property)
			if properties++; values > 0 {
				clause.Form = ValueFirst
			}
		} else {
			return Clause{}, rest.expected("')'")
		}
		if values > 1 || properties > 1 {
			return Clause{}, fmt.Errorf("%s has too many arguments", function)
		}
	}
	return clause, nil
}

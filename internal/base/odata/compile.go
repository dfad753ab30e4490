package odata

import "fmt"

// Vocabulary holds the tests that a filter may apply to an item. Each is given the filter's
// string, if it has one. Keys are in lower case and name the test as these examples do:
//
//	name eq 'x', name ne 'x'  name
//	atScope()                 atscope()
//	assignedTo('x')           assignedto()
//	substringof('x', name)    substringof(name)
//	startswith(tagName, 'x')  startswith(tagname)
//	names/any(n:n eq 'x')     any(names)
type Vocabulary[T any] map[string]func(item T, value string) bool

// Compile returns the predicate that filter describes: tests joined by and, or, not and
// parentheses. An empty filter matches everything.
func Compile[T any](filter string, vocabulary Vocabulary[T]) (func(T) bool, error) {
	rest, err := tokenize(filter)
	if err != nil {
		return nil, err
	}
	if len(rest) == 0 {
		return func(T) bool { return true }, nil
	}
	c := compiler[T]{rest: rest, vocabulary: vocabulary}
	matches, err := c.disjunction()
	if err == nil && len(c.rest) > 0 {
		return nil, c.rest.expected("'and' or 'or'")
	}
	return matches, err
}

type compiler[T any] struct {
	rest       tokens
	vocabulary Vocabulary[T]
}

func (c *compiler[T]) disjunction() (func(T) bool, error) {
	left, err := c.conjunction()
	if err != nil || !c.rest.accept("or") {
		return left, err
	}
	right, err := c.disjunction()
	return func(item T) bool { return left(item) || right(item) }, err
}

func (c *compiler[T]) conjunction() (func(T) bool, error) {
	left, err := c.operand()
	if err != nil || !c.rest.accept("and") {
		return left, err
	}
	right, err := c.conjunction()
	return func(item T) bool { return left(item) && right(item) }, err
}

func (c *compiler[T]) operand() (func(T) bool, error) {
	if c.rest.accept("not") {
		inner, err := c.operand()
		return func(item T) bool { return !inner(item) }, err
	}
	if c.rest.accept("(") {
		inner, err := c.disjunction()
		if err == nil && !c.rest.accept(")") {
			return nil, c.rest.expected("')'")
		}
		return inner, err
	}
	return c.clause()
}

func (c *compiler[T]) clause() (func(T) bool, error) {
	clause, err := Syntax{Operators: []string{"eq", "ne"}}.readClause(&c.rest)
	if err != nil {
		return nil, err
	}
	name, want := clause.Operator+"("+clause.Property+")", true
	if clause.Form == Comparison {
		name, want = clause.Property, clause.Operator == "eq"
	}
	test, ok := c.vocabulary[name]
	if !ok {
		return nil, fmt.Errorf("this list cannot be filtered by %s", name)
	}
	return func(item T) bool { return test(item, clause.Value) == want }, nil
}

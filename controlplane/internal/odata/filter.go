// Package odata compiles the part of OData's $filter language that ARM's lists take.
package odata

import (
	"errors"
	"fmt"
	"strings"
)

// maxLength also bounds how deep the parser recurses.
const maxLength = 4096

// Vocabulary holds the tests that a filter may apply to an item. Each is given the filter's
// string, if it has one. Keys are in lower case and name the test as these examples do:
//
//	name eq 'x', name ne 'x'  name
//	atScope()                 atscope()
//	assignedTo('x')           assignedto()
//	substringof('x', name)    substringof(name)
//	startswith(tagName, 'x')  startswith(tagname)
type Vocabulary[T any] map[string]func(item T, value string) bool

// Compile returns the predicate that filter describes: tests joined by and, or, not and
// parentheses. An empty filter matches everything. Errors may be shown to the client.
func Compile[T any](filter string, vocabulary Vocabulary[T]) (func(T) bool, error) {
	if len(filter) > maxLength {
		return nil, fmt.Errorf("a filter may be at most %d bytes long", maxLength)
	}
	tokens, err := tokenize(filter)
	if err != nil {
		return nil, err
	}
	if len(tokens) == 0 {
		return func(T) bool { return true }, nil
	}
	p := parser[T]{tokens: tokens, vocabulary: vocabulary}
	matches, err := p.disjunction()
	if err == nil && len(p.tokens) > 0 {
		return nil, p.expected("'and' or 'or'")
	}
	return matches, err
}

// token is a string literal, or else a word in lower case or a punctuation mark.
type token struct {
	text    string
	literal bool
}

func tokenize(rest string) ([]token, error) {
	var tokens []token
	for {
		if rest = strings.TrimLeft(rest, " \t"); rest == "" {
			return tokens, nil
		}
		if rest[0] != '\'' {
			end := max(1, strings.IndexAny(rest+" ", " \t(),'"))
			tokens, rest = append(tokens, token{text: strings.ToLower(rest[:end])}), rest[end:]
			continue
		}
		// A quote inside a literal is doubled, which reads as two literals with nothing between.
		var parts []string
		for strings.HasPrefix(rest, "'") {
			part, after, closed := strings.Cut(rest[1:], "'")
			if !closed {
				return nil, errors.New("a string has no closing quote")
			}
			parts, rest = append(parts, part), after
		}
		tokens = append(tokens, token{text: strings.Join(parts, "'"), literal: true})
	}
}

type parser[T any] struct {
	tokens     []token
	vocabulary Vocabulary[T]
}

func (p *parser[T]) disjunction() (func(T) bool, error) {
	left, err := p.conjunction()
	if err != nil || !p.accept("or") {
		return left, err
	}
	right, err := p.disjunction()
	return func(item T) bool { return left(item) || right(item) }, err
}

func (p *parser[T]) conjunction() (func(T) bool, error) {
	left, err := p.operand()
	if err != nil || !p.accept("and") {
		return left, err
	}
	right, err := p.conjunction()
	return func(item T) bool { return left(item) && right(item) }, err
}

func (p *parser[T]) operand() (func(T) bool, error) {
	if p.accept("not") {
		inner, err := p.operand()
		return negate(inner), err
	}
	if p.accept("(") {
		inner, err := p.disjunction()
		if err == nil && !p.accept(")") {
			return nil, p.expected("')'")
		}
		return inner, err
	}
	name, ok := p.take(false)
	switch {
	case !ok:
		return nil, p.expected("a property or a function")
	case p.accept("("):
		return p.call(name)
	case p.accept("eq"):
		return p.comparison(name)
	case p.accept("ne"):
		equal, err := p.comparison(name)
		return negate(equal), err
	default:
		return nil, p.expected("'eq' or 'ne'")
	}
}

func (p *parser[T]) comparison(property string) (func(T) bool, error) {
	value, ok := p.take(true)
	if !ok {
		return nil, p.expected("a string in single quotes")
	}
	return p.test(property, value)
}

// call reads a function's arguments: at most one string and one property, in either order.
func (p *parser[T]) call(function string) (func(T) bool, error) {
	arguments := map[bool]string{} // by whether it is the string
	for !p.accept(")") {
		if len(arguments) > 0 && !p.accept(",") || len(p.tokens) == 0 {
			return nil, p.expected("')'")
		}
		argument := p.tokens[0]
		if _, twice := arguments[argument.literal]; twice {
			return nil, fmt.Errorf("%s has too many arguments", function)
		}
		arguments[argument.literal], p.tokens = argument.text, p.tokens[1:]
	}
	return p.test(function+"("+arguments[false]+")", arguments[true])
}

func (p *parser[T]) test(name, value string) (func(T) bool, error) {
	test, ok := p.vocabulary[name]
	if !ok {
		return nil, fmt.Errorf("this list cannot be filtered by %s", name)
	}
	return func(item T) bool { return test(item, value) }, nil
}

// accept consumes the next token if it is that word or mark.
func (p *parser[T]) accept(word string) bool {
	if len(p.tokens) == 0 || p.tokens[0] != (token{text: word}) {
		return false
	}
	p.tokens = p.tokens[1:]
	return true
}

// take consumes the next token if it is of the sort asked for.
func (p *parser[T]) take(literal bool) (text string, ok bool) {
	if len(p.tokens) == 0 || p.tokens[0].literal != literal {
		return "", false
	}
	text, p.tokens = p.tokens[0].text, p.tokens[1:]
	return text, true
}

func (p *parser[T]) expected(what string) error {
	if len(p.tokens) == 0 {
		return fmt.Errorf("expected %s at the end", what)
	}
	return fmt.Errorf("expected %s before %s", what, p.tokens[0].text)
}

func negate[T any](matches func(T) bool) func(T) bool {
	return func(item T) bool { return !matches(item) }
}

// Package condition reads the conditions (version 2.0) that narrow a role assignment to some repositories:
//
//	!(ActionMatches{'Microsoft.ContainerRegistry/registries/repositories/content/read'})
//	OR @Request[Microsoft.ContainerRegistry/registries/repositories:name] StringStartsWithIgnoreCase 'team/'
//
// The grammar, in which keywords may have any case:
//
//	expression = term {AND term} | term {OR term}
//	term       = NOT term | "(" expression ")" | "ActionMatches{" string "}" | "Exists" attribute
//	           | attribute operator string | attribute quantifier ":" operator "{" string {"," string} "}"
//
// AND, OR and NOT may be spelt &&, || and !.
package condition

import (
	"fmt"
	"slices"
	"strings"

	"github.com/acre-emulator/acre/identity/internal/wildcard"
)

const (
	maxLength = 8 << 10 // Azure's limit
	maxDepth  = 32

	repositoryAttribute = "@Request[Microsoft.ContainerRegistry/registries/repositories:name]"
)

// Request is what a condition is tested against.
type Request struct {
	Action string
	// Repository is empty when the action is not on one. No comparison holds then.
	Repository string
}

// Condition is a parsed condition.
type Condition struct{ test test }

// Holds reports whether the request meets the condition.
func (c *Condition) Holds(r Request) bool { return c.test(r) }

type test func(Request) bool

// Parse reads a condition. Its errors say what was expected, and where.
func Parse(text string) (*Condition, error) {
	if len(text) > maxLength {
		return nil, fmt.Errorf("a condition may be at most %d bytes long", maxLength)
	}
	p := &parser{scanner{text: text}}
	test, err := p.expression(0)
	if err != nil {
		return nil, err
	}
	if !p.atEnd() {
		return nil, p.expected("AND, OR or the end")
	}
	return &Condition{test}, nil
}

type parser struct{ scanner }

func (p *parser) expression(depth int) (test, error) {
	var terms []test
	var all, some bool
	for {
		term, err := p.term(depth)
		if err != nil {
			return nil, err
		}
		terms = append(terms, term)
		switch {
		case p.keyword("AND") || p.symbol("&&"):
			all = true
		case p.keyword("OR") || p.symbol("||"):
			some = true
		case all && some:
			return nil, p.expected("parentheses to order AND and OR")
		case all:
			return func(r Request) bool { return !slices.ContainsFunc(terms, func(t test) bool { return !t(r) }) }, nil
		default:
			return func(r Request) bool { return slices.ContainsFunc(terms, func(t test) bool { return t(r) }) }, nil
		}
	}
}

func (p *parser) term(depth int) (test, error) {
	switch {
	case depth > maxDepth:
		return nil, fmt.Errorf("a condition may be nested at most %d levels deep", maxDepth)
	case p.keyword("NOT") || p.symbol("!"):
		negated, err := p.term(depth + 1)
		return func(r Request) bool { return !negated(r) }, err
	case p.symbol("("):
		inner, err := p.expression(depth + 1)
		if err == nil && !p.symbol(")") {
			err = p.expected(`")"`)
		}
		return inner, err
	case p.keyword("ActionMatches"):
		patterns, err := p.set()
		if err == nil && len(patterns) > 1 {
			err = p.expected("one action in ActionMatches")
		}
		return func(r Request) bool { return wildcard.MatchFold(patterns[0], r.Action) }, err
	case p.keyword("Exists"):
		return func(r Request) bool { return r.Repository != "" }, p.attribute()
	default:
		return p.comparison()
	}
}

func (p *parser) attribute() error {
	if !p.symbol(repositoryAttribute) {
		return p.expected("ActionMatches or " + repositoryAttribute + " (the only attribute that acre evaluates)")
	}
	return nil
}

func (p *parser) comparison() (test, error) {
	if err := p.attribute(); err != nil {
		return nil, err
	}
	// The attribute has one value, so only a quantifier's second half matters.
	some := p.keyword("ForAnyOfAnyValues") || p.keyword("ForAllOfAnyValues")
	all := !some && (p.keyword("ForAnyOfAllValues") || p.keyword("ForAllOfAllValues"))
	if (some || all) && !p.symbol(":") {
		return nil, p.expected(`":"`)
	}
	compare, err := p.operator()
	if err != nil {
		return nil, err
	}
	values := make([]string, 1)
	if some || all {
		values, err = p.set()
	} else {
		values[0], err = p.quoted()
	}
	return func(r Request) bool {
		if r.Repository == "" {
			return false
		}
		if all {
			return !slices.ContainsFunc(values, func(value string) bool { return !compare(r.Repository, value) })
		}
		return slices.ContainsFunc(values, func(value string) bool { return compare(r.Repository, value) })
	}, err
}

// operator reads String[Not]{Equals,StartsWith,Like}[IgnoreCase].
func (p *parser) operator() (func(attribute, value string) bool, error) {
	word := p.peekWord()
	name, isString := strings.CutPrefix(strings.ToLower(word), "string")
	name, negated := strings.CutPrefix(name, "not")
	name, ignoreCase := strings.CutSuffix(name, "ignorecase")
	compare := map[string]func(attribute, value string) bool{
		"equals":     func(attribute, value string) bool { return attribute == value },
		"startswith": strings.HasPrefix,
		"like":       func(attribute, value string) bool { return wildcard.Like(value, attribute) },
	}[name]
	if !isString || compare == nil {
		return nil, p.expected("a string operator such as StringEqualsIgnoreCase")
	}
	p.keyword(word)
	return func(attribute, value string) bool {
		if ignoreCase {
			attribute, value = strings.ToLower(attribute), strings.ToLower(value)
		}
		return compare(attribute, value) != negated
	}, nil
}

func (p *parser) set() ([]string, error) {
	if !p.symbol("{") {
		return nil, p.expected(`"{"`)
	}
	var values []string
	for {
		value, err := p.quoted()
		if err != nil {
			return nil, err
		}
		values = append(values, value)
		if p.symbol("}") {
			return values, nil
		}
		if !p.symbol(",") {
			return nil, p.expected(`"," or "}"`)
		}
	}
}

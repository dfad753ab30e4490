// Package odata reads the $filter expressions that az and the SDKs send to Graph:
//
//	displayName eq 'ci' and startswith(displayName,'c') and servicePrincipalNames/any(c:c eq 'x')
package odata

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"
)

// Filter is clauses that must all hold. The empty filter matches everything.
type Filter []Clause

// Clause compares one property with a value, without regard to case.
type Clause struct {
	// Property is in lower case.
	Property string
	value    string
	prefix   bool
}

// clausePattern has two groups, property and value, for each of the three forms.
var clausePattern = sync.OnceValue(func() *regexp.Regexp {
	const text = `'((?:[^']|'')*)'`
	return regexp.MustCompile(`(?i)^\s*(?:` +
		`(\w+)\s+eq\s+` + text +
		`|(\w+)/any\(\s*\w+\s*:\s*\w+\s+eq\s+` + text + `\s*\)` +
		`|startswith\(\s*(\w+)\s*,\s*` + text + `\s*\)` +
		`)(?:\s+and\s|\s*$)`)
})

// Parse reads a filter.
func Parse(text string) (Filter, error) {
	var filter Filter
	for rest := strings.TrimSpace(text); rest != ""; {
		match := clausePattern().FindStringSubmatch(rest)
		if match == nil {
			return nil, fmt.Errorf("%.100q is not a comparison by eq, any or startswith; such comparisons may be joined by and", rest)
		}
		value := match[2] + match[4] + match[6]
		filter = append(filter, Clause{
			Property: strings.ToLower(match[1] + match[3] + match[5]),
			value:    strings.ToLower(strings.ReplaceAll(value, "''", "'")),
			prefix:   match[5] != "",
		})
		rest = rest[len(match[0]):]
	}
	return filter, nil
}

// Matches reports whether an object passes, given the values of its properties by their names in lower case.
func (f Filter) Matches(properties map[string][]string) bool {
	for _, clause := range f {
		if !slices.ContainsFunc(properties[clause.Property], clause.matches) {
			return false
		}
	}
	return true
}

func (c Clause) matches(value string) bool {
	value = strings.ToLower(value)
	return value == c.value || (c.prefix && strings.HasPrefix(value, c.value))
}

// Requires reports whether the clause holds only where property has exactly that value.
func (c Clause) Requires(property, value string) bool {
	return !c.prefix && c.Property == property && c.matches(value)
}

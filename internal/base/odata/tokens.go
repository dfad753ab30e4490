package odata

import (
	"errors"
	"fmt"
	"strings"
)

const (
	spaces = " \t\r\n\f"
	marks  = "(),"
)

// maxLength also bounds how deep the compiler recurses.
const maxLength = 4096

// ErrTooLong reports a filter over the limit.
var ErrTooLong = fmt.Errorf("a filter may be at most %d bytes long", maxLength)

// token is a string literal, or else a word or a punctuation mark.
type token struct {
	text    string
	literal bool
}

// tokens is what is left to read of a filter.
type tokens []token

func tokenize(rest string) (tokens, error) {
	if len(rest) > maxLength {
		return nil, ErrTooLong
	}
	var all tokens
	for {
		if rest = strings.TrimLeft(rest, spaces); rest == "" {
			return all, nil
		}
		if rest[0] != '\'' {
			end := len(rest)
			if i := strings.IndexAny(rest, spaces+marks+"'"); i >= 0 {
				end = max(1, i)
			}
			all, rest = append(all, token{text: rest[:end]}), rest[end:]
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
		all = append(all, token{text: strings.Join(parts, "'"), literal: true})
	}
}

// take consumes the next token if it is of the sort asked for.
func (t *tokens) take(sort func(token) bool) (text string, ok bool) {
	if len(*t) == 0 || !sort((*t)[0]) {
		return "", false
	}
	text, *t = (*t)[0].text, (*t)[1:]
	return text, true
}

// accept consumes the next token if it is that mark, or that word in any letter case.
func (t *tokens) accept(keyword string) bool {
	_, ok := t.take(func(next token) bool { return !next.literal && strings.ToLower(next.text) == keyword })
	return ok
}

// literal consumes the next token if it is a string in quotes.
func (t *tokens) literal() (text string, ok bool) {
	return t.take(func(next token) bool { return next.literal })
}

// word consumes the next token if it is neither a literal nor a mark.
func (t *tokens) word() (text string, ok bool) {
	return t.take(func(next token) bool { return !next.literal && !strings.ContainsAny(next.text, marks) })
}

// expected is the error for a filter that goes on with something else.
func (t *tokens) expected(what string) error {
	if len(*t) == 0 {
		return fmt.Errorf("expected %s at the end", what)
	}
	return fmt.Errorf("expected %s before %s", what, (*t)[0].text)
}

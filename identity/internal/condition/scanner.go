package condition

import (
	"fmt"
	"strings"
)

// scanner steps through a condition. Its methods skip white space, and consume nothing else unless they succeed.
type scanner struct {
	text   string
	offset int
}

func (s *scanner) rest() string {
	rest := strings.TrimLeft(s.text[s.offset:], " \t\r\n")
	s.offset = len(s.text) - len(rest)
	return rest
}

func (s *scanner) atEnd() bool {
	return s.rest() == ""
}

func (s *scanner) symbol(symbol string) bool {
	rest := s.rest()
	if len(rest) < len(symbol) || !strings.EqualFold(rest[:len(symbol)], symbol) {
		return false
	}
	s.offset += len(symbol)
	return true
}

func (s *scanner) keyword(keyword string) bool {
	return len(s.peekWord()) == len(keyword) && s.symbol(keyword)
}

func (s *scanner) peekWord() string {
	rest := s.rest()
	after := strings.TrimLeftFunc(rest, func(r rune) bool { return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' })
	return rest[:len(rest)-len(after)]
}

func (s *scanner) quoted() (string, error) {
	rest, opened := strings.CutPrefix(s.rest(), "'")
	value, _, closed := strings.Cut(rest, "'")
	if !opened || !closed {
		return "", s.expected("a string in single quotes")
	}
	s.offset += len(value) + len("''")
	return value, nil
}

func (s *scanner) expected(what string) error {
	return fmt.Errorf("expected %s at position %d", what, s.offset+1)
}

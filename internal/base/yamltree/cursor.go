package yamltree

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	utf16 "golang.org/x/text/encoding/unicode"
)

// cursor moves through the text, and keeps the first error. After one it stands at the end, so that every loop stops.
type cursor struct {
	text         string
	at           int
	line, column int
	err          error
}

// newCursor takes UTF-8, or UTF-16 with a byte-order mark.
func newCursor(text string) cursor {
	c := cursor{text: text, line: 1}
	if strings.HasPrefix(text, "\xff\xfe") || strings.HasPrefix(text, "\xfe\xff") {
		c.text, _ = utf16.UTF16(utf16.BigEndian, utf16.ExpectBOM).NewDecoder().String(text)
		if strings.ContainsRune(c.text, utf8.RuneError) {
			c.fail(1, "the text begins as UTF-16 does, but is not UTF-16")
			return c
		}
	}
	c.text = strings.TrimLeft(c.text, "\ufeff")
	c.checkCharacters()
	return c
}

func (c *cursor) fail(line int, format string, args ...any) {
	if c.err == nil {
		c.err = &Error{line, fmt.Sprintf(format, args...)}
	}
	c.at = len(c.text)
}

// checkCharacters goes through the text on a copy of the cursor, so that a fault has its line.
func (c *cursor) checkCharacters() {
	for probe := *c; !probe.atEnd(); probe.advance() {
		r, size := utf8.DecodeRuneInString(probe.rest())
		if r == utf8.RuneError && size == 1 {
			c.fail(probe.line, "this line is not UTF-8")
			return
		}
		if unicode.IsControl(r) && r != '\t' && breakSize(probe.rest()) == 0 || r == 0xfffe || r == 0xffff {
			c.fail(probe.line, "control characters are not allowed, and this line has %U", r)
			return
		}
	}
}

func (c *cursor) rest() string { return c.text[c.at:] }

func (c *cursor) atEnd() bool { return c.at == len(c.text) }

// peek returns the byte at an offset from the cursor, or 0 past the end.
func (c *cursor) peek(offset int) byte {
	if c.at+offset >= len(c.text) {
		return 0
	}
	return c.text[c.at+offset]
}

func (c *cursor) atBlank() bool { return c.peek(0) == ' ' || c.peek(0) == '\t' }

func (c *cursor) atBreak() bool { return breakSize(c.rest()) > 0 }

// endsWord reports whether white space or the end is at an offset from the cursor.
func (c *cursor) endsWord(offset int) bool {
	next := c.peek(offset)
	return next == 0 || next == ' ' || next == '\t' || breakSize(c.text[c.at+offset:]) > 0
}

func (c *cursor) atDocumentMarker() bool {
	return c.column == 0 && (strings.HasPrefix(c.rest(), "---") || strings.HasPrefix(c.rest(), "...")) && c.endsWord(3)
}

// advance passes one character or line break.
func (c *cursor) advance() {
	if size := breakSize(c.rest()); size > 0 {
		c.at, c.line, c.column = c.at+size, c.line+1, 0
		return
	}
	_, size := utf8.DecodeRuneInString(c.rest())
	c.at, c.column = c.at+size, c.column+1
}

func (c *cursor) skip(characters int) {
	for range characters {
		c.advance()
	}
}

// takeWhile passes characters for as long as the condition holds, and returns them.
func (c *cursor) takeWhile(condition func() bool) string {
	start := c.at
	for !c.atEnd() && condition() {
		c.advance()
	}
	return c.text[start:c.at]
}

func (c *cursor) takeLine() string { return c.takeWhile(func() bool { return !c.atBreak() }) }

func (c *cursor) takeSpace() string { return c.takeWhile(func() bool { return c.endsWord(0) }) }

// breakSize is the length of the line break that text begins with, or 0. YAML 1.1 has three beyond ASCII.
func breakSize(text string) int {
	switch {
	case text == "" || text[0] >= ' ' && text[0] < utf8.RuneSelf:
	case strings.HasPrefix(text, "\r\n"), strings.HasPrefix(text, "\u0085"):
		return 2
	case text[0] == '\n', text[0] == '\r':
		return 1
	case strings.HasPrefix(text, "\u2028"), strings.HasPrefix(text, "\u2029"):
		return 3
	}
	return 0
}

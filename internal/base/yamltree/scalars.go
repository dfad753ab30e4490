package yamltree

import (
	"strconv"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

// The functions of this file pass a scalar, and add what it says to scanner.scalars.

func (s *scanner) scanPlain() {
	inWord := func() bool {
		c := s.peek(0)
		return !s.endsWord(0) && (c != ':' || !s.endsWord(1)) && (!s.inBrackets() || strings.IndexByte(",?[]{}", c) < 0)
	}
	for space := ""; inWord(); {
		s.writeFolded(space)
		s.scalars.WriteString(s.takeWhile(inWord))
		line := s.line
		space = s.takeWhile(func() bool {
			return s.endsWord(0) && (s.peek(0) != '\t' || s.line == line || s.column > s.indent())
		})
		s.keyAllowed = s.line > line
		if s.peek(0) == '\t' {
			s.fail(s.line, "found a tab character that violates indentation")
		}
		if s.peek(0) == '#' || s.atDocumentMarker() || !s.inBrackets() && s.column <= s.indent() {
			return
		}
	}
}

func (s *scanner) scanQuoted(quote byte) yaml.Style {
	line := s.line
	for s.advance(); ; {
		switch c := s.peek(0); {
		case s.atEnd() || s.atDocumentMarker():
			s.fail(line, "the %c that opens here is not closed", quote)
			return 0
		case c == '\'' && quote == c && s.peek(1) == c:
			s.scalars.WriteByte(c)
			s.skip(2)
		case c == '\'' && quote == c:
			s.advance()
			return yaml.SingleQuotedStyle
		case c == quote:
			s.advance()
			return yaml.DoubleQuotedStyle
		case c == '\\' && quote == '"':
			s.scanEscape()
		case s.endsWord(0):
			s.writeFolded(s.takeSpace())
		default:
			start := s.at
			s.advance()
			s.scalars.WriteString(s.text[start:s.at])
		}
	}
}

var (
	escapes = map[byte]rune{
		'0': 0, 'a': '\a', 'b': '\b', 't': '\t', '\t': '\t', 'n': '\n', 'v': '\v', 'f': '\f', 'r': '\r', 'e': 0x1b,
		' ': ' ', '"': '"', '\'': '\'', '\\': '\\', 'N': 0x85, '_': 0xa0, 'L': 0x2028, 'P': 0x2029,
	}
	hexDigitsAfter = map[byte]int{'x': 2, 'u': 4, 'U': 8}
)

func (s *scanner) scanEscape() {
	if s.advance(); s.atBreak() {
		s.advance()
		s.writeBreaks(s.takeSpace())
		return
	}
	r, known := escapes[s.peek(0)]
	digits := hexDigitsAfter[s.peek(0)]
	if digits > 0 && digits < len(s.rest()) {
		code, err := strconv.ParseUint(s.rest()[1:1+digits], 16, 31)
		r, known = rune(code), err == nil && utf8.ValidRune(rune(code))
	}
	if !known {
		s.fail(s.line, `found unknown escape character: between double quotes, a backslash is written \\`)
	}
	s.scalars.WriteRune(r)
	s.skip(1 + digits)
}

// writeFolded writes the white space between two words. One line break becomes a space, and of several the first is dropped.
func (s *scanner) writeFolded(space string) {
	breaks := strings.Trim(space, " \t")
	switch size := breakSize(breaks); {
	case size == 0:
		s.scalars.WriteString(space)
	case isSeparator(breaks):
		s.writeBreaks(breaks)
	case size == len(breaks):
		s.scalars.WriteByte(' ')
	default:
		s.writeBreaks(breaks[size:])
	}
}

// writeBreaks writes the line breaks in white space, and nothing else of it.
func (s *scanner) writeBreaks(space string) {
	for space != "" {
		size := breakSize(space)
		if isSeparator(space) {
			s.scalars.WriteString(space[:size])
		} else if size > 0 {
			s.scalars.WriteByte('\n')
		}
		space = space[max(size, 1):]
	}
}

// isSeparator reports whether text begins with Unicode's line or paragraph separator, which are kept as they are.
func isSeparator(text string) bool { return breakSize(text) == len("\u2028") }

func (s *scanner) scanBlockScalar() yaml.Style {
	style := yaml.LiteralStyle
	if s.peek(0) == '>' {
		style = yaml.FoldedStyle
	}
	s.advance()
	chomping, indent := s.scanBlockHeader()
	space := s.takeIndentation(indent)
	if indent == 0 {
		indent = max(s.indent()+1, 1, s.column, longestRun(space))
	}
	empty := true
	for foldable := false; s.column == indent && !s.atEnd(); space = s.takeIndentation(indent) {
		if foldable && !s.atBlank() {
			s.writeFolded(space)
		} else {
			s.writeBreaks(space)
		}
		foldable = style == yaml.FoldedStyle && !s.atBlank()
		s.scalars.WriteString(s.takeLine())
		empty = false
	}
	switch {
	case chomping == keepAll:
		s.writeBreaks(space)
	case chomping != keepNone && !empty:
		s.writeBreaks(space[:breakSize(space)])
	}
	return style
}

// What becomes of the line breaks at the end of a block scalar. With neither sign, one is kept.
const (
	keepAll  = '+'
	keepNone = '-'
)

// scanBlockHeader passes the rest of the line of a | or >. Either result is 0 if the line does not give it.
func (s *scanner) scanBlockHeader() (chomping byte, indent int) {
	for ; ; s.advance() {
		if c := s.peek(0); chomping == 0 && (c == keepAll || c == keepNone) {
			chomping = c
		} else if indent == 0 && c >= '1' && c <= '9' {
			indent = max(s.indent(), 0) + int(c-'0')
		} else {
			break
		}
	}
	if s.takeWhile(s.atBlank); s.peek(0) == '#' {
		s.takeLine()
	}
	if !s.atEnd() && !s.atBreak() {
		s.fail(s.line, "the text of a | or > begins on the next line")
	}
	s.advance()
	return chomping, indent
}

// takeIndentation passes line breaks and the spaces up to a column, or all spaces if that is 0.
func (s *scanner) takeIndentation(column int) string {
	inIndentation := func() bool { return column == 0 || s.column < column }
	space := s.takeWhile(func() bool { return s.atBreak() || s.peek(0) == ' ' && inIndentation() })
	if s.peek(0) == '\t' && inIndentation() {
		s.fail(s.line, "found a tab character where an indentation space is expected")
	}
	return space
}

// longestRun measures the longest row of spaces.
func longestRun(space string) (longest int) {
	for run := range strings.FieldsFuncSeq(space, func(r rune) bool { return r != ' ' }) {
		longest = max(longest, len(run))
	}
	return longest
}

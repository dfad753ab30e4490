package yamltree

import (
	"net/url"
	"slices"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

// symbol is a kind of token. Punctuation stands for itself: one of []{},-?:
type symbol rune

const (
	endOfText symbol = -iota
	directive
	documentStart
	documentEnd
	// Indentation is turned into these three, which the parser treats much as brackets.
	blockSequence
	blockMapping
	blockEnd
	scalar
	aliasName
	anchorName
	tagName
)

// maxKeyLength is how many characters YAML allows between the start of a key and its colon.
const maxKeyLength = 1024

type token struct {
	symbol symbol
	line   int
	name   string
	// style and from:to are those of a scalar's record.
	style    yaml.Style
	from, to int
}

// candidate is a token that a colon may yet turn into a key.
type candidate struct {
	alive bool
	// needed says that it stands where its mapping's keys do, so it can be nothing else.
	needed               bool
	number, line, column int
}

// scanner turns text into tokens. It puts a ? before every key, which it can tell only at the colon, so tokens wait in a queue.
type scanner struct {
	cursor
	scalars *strings.Builder
	queue   []token
	head    int
	// dropped counts the tokens that were before queue[0].
	dropped int
	// indents are the columns of the open blocks.
	indents []int
	// candidates has one entry for the blocks, and one for each open bracket.
	candidates []candidate
	keyAllowed bool
}

func (s *scanner) inBrackets() bool { return len(s.candidates) > 1 }

func (s *scanner) indent() int { return s.indents[len(s.indents)-1] }

// next returns the coming token, and leaves it in the queue.
func (s *scanner) next() token {
	if s.head > len(s.queue)/2 {
		s.queue, s.dropped, s.head = slices.Delete(s.queue, 0, s.head), s.dropped+s.head, 0
	}
	for s.err == nil && (s.head == len(s.queue) || s.headMayBeKey()) {
		s.scan()
	}
	if s.err != nil {
		return token{line: s.line}
	}
	return s.queue[s.head]
}

func (s *scanner) headMayBeKey() bool {
	for i := range min(len(s.candidates), maxDepth+1) {
		if c := &s.candidates[i]; c.number == s.dropped+s.head && s.isInReach(c) {
			return true
		}
	}
	return false
}

func (s *scanner) isInReach(c *candidate) bool {
	if c.line < s.line || c.column+maxKeyLength < s.column {
		s.abandon(c)
	}
	return c.alive
}

func (s *scanner) abandon(c *candidate) {
	if c.alive && c.needed {
		s.fail(c.line, "could not find expected ':'")
	}
	c.alive = false
}

func (s *scanner) innermost() *candidate { return &s.candidates[len(s.candidates)-1] }

// beginValue notes that the coming token may turn out to be a key.
func (s *scanner) beginValue() {
	if s.keyAllowed {
		s.abandon(s.innermost())
		*s.innermost() = candidate{true, !s.inBrackets() && s.indent() == s.column, s.dropped + len(s.queue), s.line, s.column}
	}
	s.keyAllowed = false
}

// punctuation queues a token that ends any candidate before it.
func (s *scanner) punctuation(symbol symbol, width int, keyAllowed bool) {
	s.abandon(s.innermost())
	s.queue, s.keyAllowed = append(s.queue, token{symbol: symbol, line: s.line}), keyAllowed
	s.skip(width)
}

func (s *scanner) scan() {
	s.skipSpaceAndComments()
	s.closeBlocks(s.column)
	switch c := s.peek(0); {
	case s.atEnd():
		s.closeBlocks(-1)
		for i := range s.candidates {
			s.abandon(&s.candidates[i])
		}
		s.punctuation(endOfText, 0, false)
	case s.column == 0 && c == '%':
		s.closeBlocks(-1)
		s.scanDirective()
	case s.atDocumentMarker() && c == '-':
		s.closeBlocks(-1)
		s.punctuation(documentStart, 3, false)
	case s.atDocumentMarker():
		s.closeBlocks(-1)
		s.punctuation(documentEnd, 3, false)
	case c == '[' || c == '{':
		s.beginValue()
		s.candidates = append(s.candidates, candidate{})
		s.punctuation(symbol(c), 1, true)
	case c == ']' || c == '}':
		s.punctuation(symbol(c), 1, false)
		s.candidates = s.candidates[:max(1, len(s.candidates)-1)]
	case c == ',':
		s.punctuation(',', 1, true)
	case c == '-' && s.endsWord(1):
		s.openBlockHere(blockSequence, "a list cannot begin here: put its dash on a new line")
		s.punctuation('-', 1, true)
	case c == '?' && (s.inBrackets() || s.endsWord(1)):
		s.openBlockHere(blockMapping, "mapping keys are not allowed in this context")
		s.punctuation('?', 1, !s.inBrackets())
	case c == ':' && (s.inBrackets() || s.endsWord(1)):
		s.scanColon()
	default:
		s.scanValue(c)
	}
}

func (s *scanner) scanValue(first byte) {
	isBlock := (first == '|' || first == '>') && !s.inBrackets()
	if !isBlock {
		s.beginValue()
	}
	t := token{symbol: scalar, line: s.line, from: s.scalars.Len()}
	switch {
	case first == '*':
		t.symbol, t.name = aliasName, s.scanName()
	case first == '&':
		t.symbol, t.name = anchorName, s.scanName()
	case first == '!':
		t.symbol, t.name = tagName, s.scanTag()
	case first == '\'' || first == '"':
		t.style = s.scanQuoted(first)
	case isBlock:
		s.abandon(s.innermost())
		t.style, s.keyAllowed = s.scanBlockScalar(), true
	case strings.IndexByte("|>%@`\t", first) >= 0:
		s.fail(s.line, "found character that cannot start any token: %q", first)
	default:
		s.scanPlain()
	}
	t.to = s.scalars.Len()
	s.queue = append(s.queue, t)
}

func (s *scanner) scanColon() {
	c := s.innermost()
	if !s.isInReach(c) {
		s.openBlockHere(blockMapping, "mapping values are not allowed in this context")
		s.punctuation(':', 1, !s.inBrackets())
		return
	}
	s.queue, c.alive = slices.Insert(s.queue, c.number-s.dropped, token{symbol: '?', line: c.line}), false
	s.openBlock(blockMapping, c.column, c.number-s.dropped)
	s.punctuation(':', 1, false)
}

func (s *scanner) openBlockHere(block symbol, otherwise string) {
	if !s.keyAllowed && !s.inBrackets() {
		s.fail(s.line, "%s", otherwise)
	}
	s.openBlock(block, s.column, len(s.queue))
}

func (s *scanner) openBlock(block symbol, column, position int) {
	if !s.inBrackets() && column > s.indent() {
		s.indents, s.queue = append(s.indents, column), slices.Insert(s.queue, position, token{symbol: block, line: s.line})
	}
}

func (s *scanner) closeBlocks(column int) {
	for !s.inBrackets() && s.indent() > column {
		s.indents, s.queue = s.indents[:len(s.indents)-1], append(s.queue, token{symbol: blockEnd, line: s.line})
	}
}

func (s *scanner) skipSpaceAndComments() {
	for {
		s.takeWhile(func() bool { return s.peek(0) == ' ' })
		beforeTab := s.cursor
		if s.takeWhile(s.atBlank); s.peek(0) == '#' {
			s.takeLine()
		}
		if !s.atBreak() {
			if !s.atEnd() && s.keyAllowed && !s.inBrackets() {
				s.cursor = beforeTab // it would be indentation, so it is left to be refused
			}
			return
		}
		s.advance()
		s.keyAllowed = s.keyAllowed || !s.inBrackets()
	}
}

func (s *scanner) scanDirective() {
	s.punctuation(directive, 0, false)
	switch name := s.takeWhile(func() bool { return !s.endsWord(0) }); name {
	case "%YAML":
		s.takeLine()
	default: // each use of a %TAG prefix would make a copy of it
		s.fail(s.line, "%.20s is not allowed: the only directive is %%YAML", name)
	}
}

func (s *scanner) atNameCharacter() bool {
	c := s.peek(0)
	return c >= '0' && c <= '9' || c >= 'a' && c <= 'z' || c >= 'A' && c <= 'Z' || c == '_' || c == '-'
}

func (s *scanner) scanName() string {
	s.advance()
	name := s.takeWhile(s.atNameCharacter)
	if name == "" || !s.endsWord(0) && strings.IndexByte("?:,]}%@`", s.peek(0)) < 0 {
		s.fail(s.line, "& and * begin a name of letters, digits, _ and -: put quotes around other text")
	}
	return name
}

// scanTag returns the short form of a tag, such as !!str, or "" for a lone !.
func (s *scanner) scanTag() string {
	atURI := func() bool { return s.atNameCharacter() || strings.IndexByte(";/?:@&=+$,.!~*'()[]%", s.peek(0)) >= 0 }
	var written string
	wellFormed := true
	if s.peek(1) == '<' {
		s.skip(2)
		written = s.takeWhile(atURI)
		wellFormed = written != "" && s.peek(0) == '>'
		s.advance()
	} else {
		start := s.at
		s.advance()
		if handle := s.takeWhile(s.atNameCharacter); handle != "" && s.peek(0) == '!' {
			wellFormed = false
		}
		s.takeWhile(atURI)
		written = s.text[start:s.at]
		wellFormed = wellFormed && written != "!!"
	}
	tag, err := url.PathUnescape(written)
	if !wellFormed || err != nil || !utf8.ValidString(tag) || !s.endsWord(0) {
		s.fail(s.line, "! begins a tag, such as !!str: put quotes around other text")
	}
	if name, standard := strings.CutPrefix(tag, "tag:yaml.org,2002:"); standard {
		return "!!" + name
	} else if tag == "!" {
		return ""
	}
	return tag
}

package yamltree

import (
	"slices"

	"go.yaml.in/yaml/v3"
)

// parser descends through the tokens, and hands each node to its builder.
type parser struct {
	*scanner
	builder
	started bool
	// lastLine is that of the last token taken, where a value that was left out stands.
	lastLine int
}

func newParser(text string, limits Limits) *parser {
	s := &scanner{cursor: newCursor(text), indents: []int{-1}, candidates: []candidate{{}}, keyAllowed: true}
	p := &parser{scanner: s, builder: newBuilder(len(s.text), limits, s.fail)}
	s.scalars = &p.tree.scalars
	return p
}

func (p *parser) sees(symbols ...symbol) bool { return slices.Contains(symbols, p.next().symbol) }

// accept takes the coming token if it is the given one.
func (p *parser) accept(symbol symbol) bool {
	t := p.next()
	if t.symbol != symbol || p.err != nil {
		return false
	}
	p.head, p.lastLine = p.head+1, t.line
	return true
}

func (p *parser) expect(symbol symbol, what string) {
	if !p.accept(symbol) {
		p.fail(p.next().line, "did not find expected %s", what)
	}
}

func (p *parser) document() (root Node, found bool) {
	for p.started && p.sees(documentEnd) {
		p.accept(documentEnd)
	}
	if p.sees(endOfText) {
		return Node{}, false
	}
	index := p.tree.size()
	if p.started || p.sees(directive, documentStart) {
		p.accept(directive)
		p.expect(documentStart, "key: check the indentation")
		p.nodeUnless(directive, documentStart, documentEnd, endOfText)
	} else {
		p.node()
	}
	if p.started = true; p.err != nil {
		return Node{}, false
	}
	return p.tree.node(index), true
}

// nodeUnless reads a node, which is empty if one of the symbols comes first.
func (p *parser) nodeUnless(ends ...symbol) {
	if p.sees(ends...) {
		p.leftOut()
	} else {
		p.node()
	}
}

// leftOut adds the empty node for a key or value that is not written.
func (p *parser) leftOut() { p.addScalar(labels{line: p.lastLine}, token{}) }

func (p *parser) node() { p.nodeOrList(false) }

// nodeOrList reads a node. In a block mapping that may be a list whose dashes are not indented, so that no block was opened for them.
func (p *parser) nodeOrList(inBlockMapping bool) {
	labels, labelled := p.labels()
	switch t := p.next(); {
	case !labelled && p.accept(aliasName):
		p.addAlias(t.line, t.name)
	case p.accept(scalar):
		p.addScalar(labels, t)
	case inBlockMapping && p.sees('-'):
		p.addCollection(labels, Sequence, 0, func() { p.dashes('-', '?', ':', blockEnd) })
	case p.accept(blockSequence):
		p.addCollection(labels, Sequence, 0, func() { p.dashes('-', blockEnd) })
		p.expect(blockEnd, "'-' indicator: check the indentation")
	case p.accept(blockMapping):
		p.addCollection(labels, Mapping, 0, p.blockPairs)
		p.expect(blockEnd, "key: check the indentation")
	case p.accept('['):
		p.addCollection(labels, Sequence, yaml.FlowStyle, func() { p.bracketed(']', p.flowItem) })
	case p.accept('{'):
		p.addCollection(labels, Mapping, yaml.FlowStyle, func() { p.bracketed('}', func() { p.flowPair('}') }) })
	case labelled:
		p.addScalar(labels, token{})
	default:
		p.fail(t.line, "did not find expected node content")
	}
}

func (p *parser) labels() (l labels, labelled bool) {
	l.line = p.next().line
	for tagged := false; ; labelled = true {
		if t := p.next(); l.anchor == "" && p.accept(anchorName) {
			l.anchor = t.name
		} else if !tagged && p.accept(tagName) {
			l.tag, tagged = t.name, true
		} else {
			return l, labelled
		}
	}
}

func (p *parser) dashes(ends ...symbol) {
	for p.accept('-') {
		p.nodeUnless(ends...)
	}
}

func (p *parser) blockPairs() {
	keyOrValue := func(present bool) {
		if present && !p.sees('?', ':', blockEnd) {
			p.nodeOrList(true)
		} else {
			p.leftOut()
		}
	}
	for p.accept('?') {
		keyOrValue(true)
		keyOrValue(p.accept(':'))
	}
}

func (p *parser) bracketed(closing symbol, entry func()) {
	opened := p.lastLine
	for !p.sees(closing, endOfText) {
		if entry(); !p.accept(',') {
			break
		}
	}
	if p.sees(endOfText) {
		p.fail(opened, "did not find the '%c' for the bracket that opens here", closing)
	}
	if !p.accept(closing) {
		p.fail(p.next().line, "did not find expected ',' or '%c'", closing)
	}
}

// flowItem reads an entry between square brackets, where a pair makes a mapping of its own.
func (p *parser) flowItem() {
	if p.sees('?') {
		p.addCollection(labels{line: p.next().line}, Mapping, yaml.FlowStyle, func() { p.flowPair(']') })
	} else {
		p.node()
	}
}

func (p *parser) flowPair(closing symbol) {
	isKey := p.accept('?')
	if isKey {
		p.nodeUnless(':', ',', closing)
	} else {
		p.node()
	}
	if isKey && p.accept(':') {
		p.nodeUnless(',', closing)
	} else {
		p.leftOut()
	}
}

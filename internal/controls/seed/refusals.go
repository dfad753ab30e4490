package seed

import (
	"fmt"
	"slices"
	"strings"

	"github.com/acre-emulator/acre/internal/base/yamltree"
)

// locateRefusal puts ARM's refusal on the line of what it speaks of, or else of the entry.
func (p place) locateRefusal(err error) error {
	refused := refusal(err)
	if refused == nil {
		return err
	}
	message, entry := strings.ToLower(refused.Message), p.node
	var commented *place
	visitLeaves("", entry, func(l leaf) {
		if commented == nil && l.value.IsPlain() && strings.Contains(l.value.Text(), " //") {
			commented = &place{p.file, l.value}
		}
		if l.isMentionedIn(message) { // the last one wins, because a message that quotes the name as well is about the other value
			p.node = l.value
		}
	})
	if commented != nil {
		return commented.mistake("%s. %v", slashAdvice, refused)
	}
	return p.mistake("%v", refused)
}

// leaf is a single value, and the dotted path of keys that leads to it.
type leaf struct {
	path  string
	value yamltree.Node
}

// visitLeaves goes through the values of one request to ARM. Paths longer than any that ARM names are cut short.
func visitLeaves(path string, node yamltree.Node, visit func(leaf)) {
	switch node.Kind() {
	case yamltree.Scalar:
		visit(leaf{strings.TrimPrefix(path, "."), node})
	case yamltree.Sequence:
		for item := range node.Items() {
			visitLeaves(path, item, visit)
		}
	default:
		for key, value := range node.Pairs() {
			if path != "" || !slices.Contains([]string{"tokens", "images", "webhooks", "cacheRules", "tasks"}, key.Text()) {
				visitLeaves(fmt.Sprintf("%.100s.%.100s", path, key.Text()), value, visit)
			}
		}
	}
}

func (l leaf) isMentionedIn(message string) bool {
	value, path := strings.ToLower(l.value.Text()), strings.ToLower(l.path)
	return slices.ContainsFunc([]string{"'" + value + "'", `"` + value + `"`, "'" + path + " ", "'" + path + "."},
		func(mention string) bool { return strings.Contains(message, mention) })
}

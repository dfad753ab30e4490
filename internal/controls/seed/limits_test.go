package seed

import (
	"fmt"
	"runtime"
	"strings"
	"testing"
)

func numbered(line string, n int) string {
	var text strings.Builder
	for i := range n {
		text.WriteString(strings.ReplaceAll(line, "#", fmt.Sprint(i)))
	}
	return text.String()
}

// parseCost counts freed memory too, so a bound on it is stricter than a cap.
func parseCost(text string) (allocated int, err error) {
	var before, after runtime.MemStats
	data := []byte(text)
	runtime.ReadMemStats(&before)
	_, err = Parse("f", data)
	runtime.ReadMemStats(&after)
	return int(after.TotalAlloc - before.TotalAlloc), err
}

func TestCostlySeedsAreRefusedCheaply(t *testing.T) {
	const properties = "registries:\n- name: a\n  group: b\n  properties:\n"
	bomb := properties + "    a0: &a0 [x, x, x, x, x, x, x, x]\n"
	for i := range 9 {
		bomb += fmt.Sprintf("    a%d: &a%[1]d [%s]\n", i+1, strings.Repeat(fmt.Sprintf("*a%d,", i), 8))
	}
	for _, c := range []struct{ text, want string }{
		{strings.Repeat("a: 1\n", 2000), `f:2: mapping key "a" already defined at line 1`},
		{numbered("k#: 1\n", 2000), "f:201: a mapping may have at most 200 keys"},
		{"groups: [" + strings.Repeat("{},", 300_000) + "]", "f:1: a seed may have at most 20000 principals"},
		{"groups: {" + strings.Repeat("a,", 149_000) + "}", "f:1: a seed of this size may have at most"},
		{strings.Repeat("-\n", 300_000), "f:204096: a seed of this size may have at most 204096 keys and values"},
		{"groups: [" + strings.Repeat("a: b,    ", 20_000) + "]", "f:1: an entry of groups needs name"},
		{properties + "  tokens: [{name: t, actions: [" + strings.Repeat("{},", 300_000) + "]}]", "f:5: an entry of actions must be a single value"},
		{strings.Repeat("\n", 1<<20), "f:1: the file is empty"},
		{strings.Repeat("#\n", 1<<19), "f:1: the file is empty"},
		{`{"$schema":"` + strings.Repeat(`\/`, 1<<19) + `"}`, "f:1: a value may have at most 131072 bytes"},
		{bomb, "f:10: aliases may repeat at most"},
		{"a: &a " + strings.Repeat("x", 100_000) + "\nb: [" + strings.Repeat("*a,", 100) + "]", "f:2: aliases may repeat at most"},
		{strings.Repeat("[", 40) + strings.Repeat("]", 40), "f:1: a seed may be nested at most 32 levels"},
	} {
		allocated, err := parseCost(c.text)
		if err == nil || !strings.HasPrefix(err.Error(), c.want) {
			t.Errorf("%.30q: %.200v, want %s", c.text, err, c.want)
		}
		if allocated > 20*len(c.text)+2<<20 {
			t.Errorf("%.30q: %d bytes cost %d", c.text, len(c.text), allocated)
		}
	}
}

func TestTheLargestTerseSeedsCostAtMostTwentyTimesTheirSize(t *testing.T) {
	const registry = "registries:\n- name: a\n  group: b\n  "
	half := func(entry string) string { return numbered(entry, maxEntries/2) }
	for _, text := range []string{
		"principals:\n" + half("- name: p#\n  secret: s\n") + "roleAssignments:\n" + half("- principal: p#\n  role: Owner\n  group: g\n"),
		"principals:\n" + half("- {name: p#, secret: s}\n") + "roleAssignments:\n" + half("- {principal: p#, role: Owner, group: g}\n"),
		`{"principals":[` + half(`{"name":"p#","secret":"s"},`) + `],"roleAssignments":[` + half(`{"principal":"p#","role":"Owner","group":"g"},`) + "]}",
		"registries: [" + half("{name: #,group: g,tags: {a}},") + "]",
		"groups: [" + half("{name: g#, location: westus, tags: {a: b}},") + "]",
		registry + "tokens: [" + half("{name: t#, actions: [a, b, c]},") + "]",
		registry + "tokens: [{name: t, actions: [" + strings.Repeat("ab,", 100_000) + "]}]",
		registry + "properties: {a: [" + strings.Repeat("{a: b},  ", 100_000) + "]}",
	} {
		allocated, err := parseCost(text)
		if err != nil || allocated > 20*len(text) {
			t.Errorf("%.60q costs %d times its size: %.200v", text, allocated/len(text), err)
		}
	}
}

func TestEntriesAreCounted(t *testing.T) {
	for text, want := range map[string]string{
		"groups:\n" + numbered("- {name: g#, location: x}\n", maxEntries+1):                             "at most 20000 principals, groups",
		"registries:\n- name: a\n  group: b\n  images:\n" + numbered("  - {name: i#, from: x}\n", 1001): "at most 1000 images",
	} {
		if _, err := Parse("f", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.200v, want %s", err, want)
		}
	}
}

func TestLongListsOfMistakesAreCutShort(t *testing.T) {
	for _, entry := range []string{"- {principal: p#}\n", "- {principal: p#, role: Owner}\n"} {
		few, _ := parseCost("roleAssignments:\n" + numbered(entry, 300))
		many, err := parseCost("roleAssignments:\n" + numbered(entry, 3000))
		lines := strings.Split(err.Error(), "\n")
		if last := lines[len(lines)-1]; len(lines) != 101 || last != "f:102: further mistakes are not listed: 2900, the first of them here" {
			t.Errorf("%d lines, ending in %s", len(lines), last)
		}
		if many > 12*few {
			t.Errorf("300 mistakes cost %d bytes, and 3000 cost %d", few, many)
		}
	}
}

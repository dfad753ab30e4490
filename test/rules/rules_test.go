// Package rules_test holds what Azure refuses and allows, as one table. It is also the source of docs/rules.md:
//
//	go test ./rules -update
package rules_test

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

// rule is one thing that Azure does. Requests are written as world.send explains.
type rule struct {
	says     string
	source   source
	firmness firmness
	// given must all succeed, before request.
	given   []string
	request string
	// answer is a status, and then an error code or some text of the headers or body.
	answer string
}

type firmness string

const (
	seen       firmness = "seen"
	reported   firmness = "reported"
	documented firmness = "documented"
	guessed    firmness = "guess"
)

type source struct{ name, url string }

func article(name string) source {
	file := name
	if !strings.Contains(file, ".") {
		file += ".md"
	}
	return source{strings.TrimPrefix(name, "container-registry-"), "https://github.com/MicrosoftDocs/azure-management-docs/blob/main/articles/container-registry/" + file}
}

func report(repository string, number int) source {
	return source{fmt.Sprintf("%s %d", repository, number), fmt.Sprintf("https://github.com/%s/issues/%d", repository, number)}
}

func after(requests ...string) []string { return requests }

// numbered returns n copies of a text, with each # replaced by the copy's number.
func numbered(n int, text string) (all []string) {
	for i := range n {
		all = append(all, strings.ReplaceAll(text, "#", strconv.Itoa(i)))
	}
	return all
}

func list(n int, item string) string { return "[" + strings.Join(numbered(n, item), ",") + "]" }

var isCode = regexp.MustCompile(`^[A-Z]\w+$`).MatchString

func TestRules(t *testing.T) {
	for _, topic := range topics {
		for _, r := range topic.rules {
			t.Run(r.says, func(t *testing.T) {
				t.Parallel()
				w := newWorld(t)
				for _, request := range r.given {
					w.must(request)
				}
				status, text, _ := strings.Cut(r.answer, " ")
				if isCode(text) {
					text = `"code":"` + text + `"`
				}
				if got := w.send(r.request); strconv.Itoa(got.status) != status || !strings.Contains(got.text(), w.expand(text)) {
					t.Errorf("%.200s\nwant %s\ngot %d %s", r.request, r.answer, got.status, got.body)
				}
			})
		}
	}
}

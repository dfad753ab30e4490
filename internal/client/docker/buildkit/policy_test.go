package buildkit

import (
	"regexp"
	"slices"
	"strings"
	"testing"
)

func FuzzNoneOfMatchesAllButItsTexts(f *testing.F) {
	for _, text := range []string{"app:1", "app:10", "app:100", "app:", "app", "a-b.c:1", "a-bxc:1", "a,b.c:1", "app:1@sha256:ab", "", "z"} {
		f.Add("app:1 app:10 a-b.c:1 a.b:1", text)
		f.Add("", text)
	}
	isName := regexp.MustCompile(`\A[ -~]{0,300}\z`).MatchString
	f.Fuzz(func(t *testing.T, list, text string) {
		if !isName(list) || !isName(text) {
			t.Skip()
		}
		texts := strings.Fields(list)
		if matches := regexp.MustCompile("^" + noneOf(texts) + "$").MatchString(text); matches == slices.Contains(texts, text) {
			t.Errorf("none of %q, on %q: %t", texts, text, matches)
		}
	})
}

func TestAnEditKeepsWhatItDoesNotKnow(t *testing.T) {
	unknown := message{}.addNumber(99, 7).add(98, message("later"))
	edited := unknown.editAttributes(optionAttrs, func(a map[string]string) { a["push"], a["name"] = "true", "app" }).
		editAttributes(optionAttrs, func(a map[string]string) { a["push"] = "false" })
	attributes := edited.attributes(optionAttrs)
	if _, rest := edited.split(optionAttrs); !slices.Equal(rest, unknown) || attributes["push"] != "false" || attributes["name"] != "app" {
		t.Errorf("got %v beside %x", attributes, rest)
	}
	if cut := unknown[:len(unknown)-1]; !slices.Equal(cut.editText(98, strings.ToUpper), cut) {
		t.Error("a damaged message was changed")
	}
}

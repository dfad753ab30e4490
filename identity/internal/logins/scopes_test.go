package logins_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/identity/internal/fixture"
)

func scopes(text string) []identity.Scope { return fixture.Must(identity.ParseScopes([]string{text})) }

func format(scopes []identity.Scope) string { return strings.Trim(fmt.Sprint(scopes), "[]") }

func TestParseScopes(t *testing.T) {
	for _, c := range []struct {
		values []string
		want   string
	}{
		{nil, ""},
		{[]string{"", " "}, ""},
		{[]string{"repository:team/app:push,pull"}, "repository:team/app:push,pull"},
		{[]string{"repository:a:pull registry:catalog:*", "repository:b:*"}, "repository:a:pull registry:catalog:* repository:b:*"},
		{[]string{"repository:a:pull", "repository:a:push,pull"}, "repository:a:pull,push"},
		{[]string{"repository:a:content_read,,pull,quarantine_read"}, "repository:a:pull"},
		{[]string{"repository:host:5000/a:pull"}, "repository:host:5000/a:pull"},
		{[]string{strings.Repeat("repository:a:pull ", 2*identity.MaxScopes)}, "repository:a:pull"},
	} {
		if got, err := identity.ParseScopes(c.values); err != nil || format(got) != c.want {
			t.Errorf("%.80q = %q, %v; want %q", c.values, format(got), err, c.want)
		}
	}
	var many string
	for i := range identity.MaxScopes + 1 {
		many += fmt.Sprintf("repository:r%d:pull ", i)
	}
	for _, text := range []string{"pull", "repository:a", "repository::pull", ":a:pull", "repository:\xff:pull", "repository:" + strings.Repeat("a", 600) + ":pull", many} {
		_, err := identity.ParseScopes([]string{text})
		wantRefusal(t, err, identity.BadRequest)
	}
}

// What parses is written back in a form that parses to the same.
func FuzzParseScopes(f *testing.F) {
	f.Add("repository:team/app:pull,push registry:catalog:*")
	f.Add("repository:h:1/a:x repository:h:1/a:*")
	f.Fuzz(func(t *testing.T, text string) {
		first, err := identity.ParseScopes([]string{text})
		if err != nil {
			wantRefusal(t, err, identity.BadRequest)
			return
		}
		var written []string
		for _, scope := range first {
			written = append(written, scope.String())
		}
		if second, err := identity.ParseScopes(written); err != nil || fmt.Sprint(first) != fmt.Sprint(second) || len(first) > identity.MaxScopes {
			t.Errorf("%v became %v, %v", first, second, err)
		}
	})
}

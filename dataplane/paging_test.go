package dataplane_test

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/internal/registry/content/contenttest"
)

// pages follows a list's links, and returns the body of each page.
func (r *registry) pages(do string) (bodies []string) {
	r.t.Helper()
	for {
		got := r.run(step{do: do, status: 200})
		bodies = append(bodies, strings.TrimSpace(got.body))
		next, ok := strings.CutSuffix(got.Header.Get("Link"), `>; rel="next"`)
		if !ok {
			return bodies
		}
		do = "GET " + strings.TrimPrefix(next, "<")
	}
}

func TestTagList(t *testing.T) {
	r := newRegistry(t)
	r.push("a/b", contenttest.NewImage(), "v2", "v1", "V1", "v10")
	list := func(query, tags, link string) step {
		return step{do: "GET /v2/a/b/tags/list" + query, status: 200, body: `{"name":"a/b","tags":` + tags + `}`, header: header{"Link": link}}
	}
	r.run(
		list("", `["V1","v1","v10","v2"]`, absent),
		list("?last=v1", `["v10","v2"]`, absent),
		list("?last=v2", `null`, absent),
		list("?n=0", `[]`, absent),
		list("?n=4", `["V1","v1","v10","v2"]`, absent),
		list("?n=2&api-version=2021-07-01", `["V1","v1"]`, `</v2/a/b/tags/list?last=v1&n=2&orderby=>; rel="next"`),
		step{do: "GET /acr/v1/a%2Fb/_tags?n=1", status: 200, header: header{"Link": `</acr/v1/a%2Fb/_tags?last=V1&n=1&orderby=>; rel="next"`}},
		step{do: "GET /v2/other/tags/list?n=0", status: 404},
		step{do: "GET /v2/a/b/tags/list?n=-1", status: 400, code: "PAGINATION_NUMBER_INVALID"},
		step{do: "GET /v2/a/b/tags/list?last=%00", status: 400},
		step{do: "GET /acr/v1/a/b/_tags?orderby=size", status: 400},
		step{do: "GET /acr/v1/a/b/_tags?orderby=timeasc&last=x%26y", status: 400},
		step{do: "GET /acr/v1/a/b/_tags?digest=x", status: 400, code: "DIGEST_INVALID"},
	)
}

func TestPageSizes(t *testing.T) {
	r := newRegistry(t)
	tags := make([]string, 1001)
	for i := range tags {
		tags[i] = fmt.Sprintf("t%04d", i)
	}
	r.push("app", contenttest.NewImage(), tags...)
	for query, want := range map[string]int{"": 100, "?n=10000": 1000, "?n=99999999999999999999999": 1000} {
		pages := r.pages("GET /v2/app/tags/list" + query)
		all := regexp.MustCompile(`t\d+`).FindAllString(strings.Join(pages, ""), -1)
		if first := strings.Count(pages[0], `"t0`); first != want || !slices.Equal(all, tags) {
			t.Errorf("%q: %d tags on the first page and %d in all", query, first, len(all))
		}
	}
}

func TestOrderOfTime(t *testing.T) {
	r := newRegistry(t)
	first, second := contenttest.NewImage("1"), contenttest.NewImage("2")
	r.push("app", first, "b")
	r.push("app", second, "c", "d")
	r.push("app", first, "a")
	for path, want := range map[string][]string{
		"_tags?n=1&orderby=timeasc":                            {"b", "c", "d", "a"},
		"_tags?n=1&orderby=timedesc":                           {"a", "d", "c", "b"},
		"_tags?n=3&orderby=none":                               {"a", "b", "c", "d"},
		"_tags?digest=" + string(second.Digest):                {"c", "d"},
		"_tags?orderby=timeasc&digest=" + string(first.Digest): {"b", "a"},
		"_manifests?n=1&orderby=timeasc":                       {"c", "d", "a", "b"},
		"_manifests?n=1&orderby=timedesc":                      {"a", "b", "c", "d"},
	} {
		got := regexp.MustCompile(`"[a-d]"`).FindAllString(strings.Join(r.pages("GET /acr/v1/app/"+path), ""), -1)
		if strings.Join(got, "") != `"`+strings.Join(want, `""`)+`"` {
			t.Errorf("%s: got %v, want %v", path, got, want)
		}
	}
	// 2^63-1, less the ticks from the year 1 to 2100-01-02T03:04:07.6Z.
	r.run(step{do: "GET /acr/v1/app/_tags?n=1&orderby=timedesc", status: 200,
		header: header{"Link": `</acr/v1/app/_tags?last=8560990646378775807%26a&n=1&orderby=timedesc>; rel="next"`}})
}

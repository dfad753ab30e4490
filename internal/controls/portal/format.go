package portal

import (
	"fmt"
	"html/template"
	"strings"
	"time"
	"unicode"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"
	"github.com/opencontainers/go-digest"
)

// maxText is how many characters are shown of a text that a client chose.
const maxText = 1000

// formatters are the functions that templates may call.
func formatters(now time.Time) template.FuncMap {
	return template.FuncMap{
		"text":   visible,
		"short":  shortDigest,
		"bytes":  func(n int64) string { return humanize.IBytes(uint64(n)) },
		"number": humanize.Comma,
		"count": func(n int64, noun string) string {
			return humanize.Comma(n) + " " + english.PluralWord(int(n), noun, "")
		},
		"age": func(t time.Time) string { return age(t, now) },
		"utc": timestamp,
	}
}

// visible spells out the characters that would hide or reorder the text around them, and cuts a long text short.
// Markup is no concern of this function: html/template escapes it.
func visible(text string) string {
	var shown strings.Builder
	count := 0
	for _, r := range text {
		if count++; count > maxText {
			return shown.String() + "…"
		}
		if unicode.IsGraphic(r) || r == '\n' {
			shown.WriteRune(r)
		} else {
			fmt.Fprintf(&shown, `\u{%x}`, r)
		}
	}
	return shown.String()
}

// shortDigest abbreviates a valid digest as Docker does.
func shortDigest(d digest.Digest) string { return d.Encoded()[:12] }

func age(t, now time.Time) string {
	if now.Sub(t).Abs() < time.Minute {
		return "just now"
	}
	return humanize.RelTime(t, now, "ago", "from now")
}

func timestamp(t time.Time) string { return t.UTC().Format(time.RFC3339) }

package schema

import (
	"strings"
	"time"
)

const previewSuffix = "-preview"

// Version is a well-formed api-version, such as 2025-11-01 or 2025-03-01-preview.
type Version string

// ParseVersion reports whether text is a date, with or without the preview suffix.
func ParseVersion(text string) (Version, bool) {
	version := Version(strings.ToLower(text))
	_, err := time.Parse(time.DateOnly, version.Date())
	return version, err == nil
}

// Date returns the version without its suffix. Dates sort as strings.
func (v Version) Date() string {
	return strings.TrimSuffix(string(v), previewSuffix)
}

// Preview reports whether v is a preview.
func (v Version) Preview() bool {
	return strings.HasSuffix(string(v), previewSuffix)
}

// In reports whether v belongs to a set, given as terms between spaces. The empty set has every version.
//
//	2023-07-01           that version
//	2021-08-01+          every version from that date on
//	2022-02-01-preview+  every preview from that date on
//	!2021-09-01          but not that version
func (v Version) In(set string) bool {
	in := set == ""
	for term := range strings.FieldsSeq(set) {
		if term == "!"+string(v) {
			return false
		}
		text, onwards := strings.CutSuffix(term, "+")
		first := Version(text)
		in = in || first == v || onwards && v.Date() >= first.Date() && (v.Preview() || !first.Preview())
	}
	return in
}

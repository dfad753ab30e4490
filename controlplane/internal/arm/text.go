package arm

import (
	"net/url"
	"regexp"
	"sync"
)

// Pattern returns a test for a whole string. The expression is compiled on first use.
func Pattern(expression string) func(string) bool {
	compiled := sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile("^(?:" + expression + ")$") })
	return func(text string) bool { return compiled().MatchString(text) }
}

// IsWebURL accepts an absolute http or https URL.
func IsWebURL(text string) bool {
	address, err := url.Parse(text)
	return err == nil && (address.Scheme == "http" || address.Scheme == "https") && address.Hostname() != ""
}

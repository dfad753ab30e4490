package content

import (
	_ "crypto/sha256" // go-digest uses the algorithms that are linked in
	_ "crypto/sha512"
	"fmt"
	"strings"

	"github.com/opencontainers/go-digest"
)

// These checks run on every request, where the specification's regular expressions
// would cost more than the lookup itself. FuzzNames holds the two to the same language.

const (
	maxNameLength = 256
	maxTagLength  = 128
)

// ValidName reports whether a repository may have this name.
func ValidName(name string) bool {
	if len(name) > maxNameLength {
		return false
	}
	for {
		word := span(name, isLowerAlnum)
		if word == 0 || word == len(name) {
			return word > 0
		}
		name = name[word:]
		separator := name[:span(name, func(c byte) bool { return !isLowerAlnum(c) })]
		switch separator {
		case "/", ".", "_", "__":
		default:
			if strings.Trim(separator, "-") != "" {
				return false
			}
		}
		name = name[len(separator):]
	}
}

// ValidTag reports whether a tag may have this name.
func ValidTag(tag string) bool {
	allowed := func(c byte) bool {
		return isLowerAlnum(c) || 'A' <= c && c <= 'Z' || c == '_' || c == '.' || c == '-'
	}
	return tag != "" && len(tag) <= maxTagLength && tag[0] != '.' && tag[0] != '-' && span(tag, allowed) == len(tag)
}

// ParseDigest accepts a sha256 or sha512 digest, and returns [ErrDigestInvalid] for anything else.
func ParseDigest(text string) (digest.Digest, error) {
	algorithm, hex, _ := strings.Cut(text, ":")
	known := algorithm == "sha256" && len(hex) == 64 || algorithm == "sha512" && len(hex) == 128
	if !known || span(hex, func(c byte) bool { return '0' <= c && c <= '9' || 'a' <= c && c <= 'f' }) != len(hex) {
		return "", fmt.Errorf("%w %.150q: want sha256 or sha512, a colon, and the hash in lower-case hex", ErrDigestInvalid, text)
	}
	return digest.Digest(text), nil
}

func checkTag(tag string) error {
	if !ValidTag(tag) {
		return fmt.Errorf("%w %.150q", ErrTagInvalid, tag)
	}
	return nil
}

func isLowerAlnum(c byte) bool { return 'a' <= c && c <= 'z' || '0' <= c && c <= '9' }

// span returns the length of the longest prefix whose bytes all match.
func span(text string, match func(byte) bool) int {
	n := 0
	for n < len(text) && match(text[n]) {
		n++
	}
	return n
}

package seed

import (
	"bytes"
	"encoding/json"
	"regexp"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// toUTF8 reads a file as editors and shells save it, and keeps its lines where they were.
func toUTF8(file string, data []byte) ([]byte, error) {
	// Without a byte-order mark, UTF-16 still shows: the first character is ASCII, so half of it is zero.
	unmarked := encoding.Nop
	switch bytes.IndexByte(data[:min(len(data), 2)], 0) {
	case 0:
		unmarked = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case 1:
		unmarked = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	text, _, err := transform.Bytes(unicode.BOMOverride(unmarked.NewDecoder()), data)
	if err != nil {
		return nil, &Mistake{file, 1, "cannot read the text: " + err.Error()}
	}
	text = bytes.TrimSuffix(bytes.ReplaceAll(bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n")), []byte("\x1a"))
	for number, line := range bytes.Split(text, []byte("\n")) {
		// A legacy code page cannot be told from another, so it is not guessed at.
		if bytes.ContainsRune(line, utf8.RuneError) || bytes.ContainsRune(line, 0) {
			return nil, &Mistake{file, number + 1, "this line is neither UTF-8 nor UTF-16: save the file as UTF-8"}
		}
	}
	if json.Valid(text) {
		text = jsonAsYAML(text)
	}
	return text, nil
}

// jsonAsYAML mends the three things in JSON that a YAML parser refuses: tabs as indentation, \/ and surrogate pairs.
func jsonAsYAML(text []byte) []byte {
	escape := regexp.MustCompile(`(?i)\\ud[89ab]..\\ud[c-f]..|\\.`)
	return escape.ReplaceAllFunc(bytes.ReplaceAll(text, []byte("\t"), []byte(" ")), func(match []byte) []byte {
		var decoded string
		if (len(match) == 2 && match[1] != '/') || json.Unmarshal([]byte(`"`+string(match)+`"`), &decoded) != nil {
			return match
		}
		return []byte(decoded)
	})
}

package seed

import (
	"bytes"
	"encoding/json"
	"strconv"
	surrogates "unicode/utf16"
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
	if text = bytes.TrimSuffix(text, []byte("\x1a")); bytes.ContainsRune(text, '\r') {
		text = bytes.ReplaceAll(bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n"))
	}
	number := 0
	for line := range bytes.Lines(text) {
		number++
		// A legacy code page cannot be told from another, so it is not guessed at.
		if bytes.ContainsRune(line, utf8.RuneError) || bytes.ContainsRune(line, 0) {
			return nil, &Mistake{file, number, "this line is neither UTF-8 nor UTF-16: save the file as UTF-8"}
		}
	}
	if json.Valid(text) {
		text = jsonAsYAML(text)
	}
	return text, nil
}

// jsonAsYAML fixes the three things in JSON that a YAML parser refuses: tabs as indentation, \/ and surrogate pairs.
func jsonAsYAML(text []byte) []byte {
	fixed := make([]byte, 0, len(text))
	for len(text) > 0 {
		size := 1
		switch pair := surrogatePair(text); {
		case pair != utf8.RuneError:
			fixed, size = utf8.AppendRune(fixed, pair), pairLength
		case text[0] == '\t':
			fixed = append(fixed, ' ')
		case text[0] != '\\':
			fixed = append(fixed, text[0])
		case text[1] == '/':
			fixed, size = append(fixed, '/'), 2
		default:
			fixed, size = append(fixed, text[:2]...), 2
		}
		text = text[size:]
	}
	return fixed
}

const pairLength = len(`\ud83d\ude42`)

// surrogatePair returns the character that text begins with, if that is two escapes, and otherwise [utf8.RuneError].
func surrogatePair(text []byte) rune {
	if len(text) < pairLength || string(text[:2]) != `\u` || string(text[6:8]) != `\u` {
		return utf8.RuneError
	}
	high, _ := strconv.ParseUint(string(text[2:6]), 16, 16) // the JSON is valid
	low, _ := strconv.ParseUint(string(text[8:12]), 16, 16)
	return surrogates.DecodeRune(rune(high), rune(low))
}

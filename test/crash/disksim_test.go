package crash_test

import (
	"bytes"
	"encoding/hex"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// straceFlags log each successful call that changes a file, with its paths and all its bytes in hex, before the call returns.
var straceFlags = []string{
	"--follow-forks", "--seccomp-bpf", "--successful-only", "--decode-fds=path", "-xx", "--string-limit=4194304", "--signal=none",
	"--trace=?open,openat,mkdirat,write,pwrite64,ftruncate,fsync,fdatasync,/^renameat,?unlink,unlinkat",
}

// call is one system call on a file in the data folder.
type call struct {
	// end is where its line ends in the log.
	end  int
	name string
	// path and target are relative to the data folder.
	path, target string
	data         []byte
	// number is an offset or a length.
	number int
}

var (
	callLine = regexp.MustCompile(`^\d+ +(\w+)\(`)
	lastArg  = regexp.MustCompile(`(\d+)\) += \d+\n$`)
)

// hexTexts returns the strings and the paths of descriptors among a call's arguments.
func hexTexts(line string) (texts []string) {
	arguments := line[:strings.LastIndex(line, ")")]
	for field := range strings.FieldsFuncSeq(arguments, func(r rune) bool { return r == '"' || r == '<' || r == '>' }) {
		if text, err := hex.DecodeString(strings.ReplaceAll(field, `\x`, "")); err == nil && strings.HasPrefix(field, `\x`) {
			texts = append(texts, string(text))
		}
	}
	return texts
}

func readCalls(t *testing.T, log, folder string) (calls []call) {
	text, err := os.ReadFile(log)
	check(t, err)
	end, begun := 0, ""
	for line := range strings.Lines(string(text)) {
		end += len(line)
		// Another thread's call breaks a line in two.
		if start, broken := strings.CutSuffix(line, " <unfinished ...>\n"); broken {
			begun = start
			continue
		}
		line, begun = begun+line, ""
		name, truncates := callLine.FindStringSubmatch(line[:min(len(line), 40)]), strings.Contains(line, "O_TRUNC")
		if name == nil || !strings.HasSuffix(line, "\n") || strings.HasPrefix(name[1], "open") && !truncates && !strings.Contains(line, "O_CREAT") {
			continue
		}
		c, texts := call{end: end, name: name[1]}, append(hexTexts(line), "", "", "", "")
		if number := lastArg.FindStringSubmatch(line[max(0, len(line)-60):]); number != nil {
			c.number, _ = strconv.Atoi(number[1])
		}
		switch c.name {
		case "write", "pwrite64", "ftruncate", "fsync", "fdatasync":
			c.path, c.data = texts[0], []byte(texts[1])
		case "open", "unlink":
			c.name, c.path = c.name+"at", texts[0]
		default: // each path follows the working directory, and is absolute
			c.path, c.target = texts[1], strings.TrimPrefix(texts[3], folder+"/")
		}
		if c.path, err = filepath.Rel(folder, c.path); err == nil && isState(c.path) {
			if calls = append(calls, c); truncates {
				calls = append(calls, call{end: end, name: "ftruncate", path: c.path})
			}
		}
	}
	return calls
}

// isState leaves out logs, and what SQLite and acre make anew at a start.
func isState(path string) bool {
	return slices.Contains([]string{".", "acre.db", "acre.db-wal", "acre.db-journal"}, path) || strings.HasPrefix(path, "blobs")
}

// disk promises no more than POSIX does: a sync of a file keeps its bytes, and only a sync of its folder keeps its name.
type disk struct{ names, syncedNames map[string]*inode }

type inode struct {
	isFolder bool
	synced   []byte
	pending  []call
}

func newDisk() *disk { return &disk{map[string]*inode{}, map[string]*inode{}} }

func (d *disk) apply(c call) {
	file := d.names[c.path]
	switch {
	case c.name == "openat" || c.name == "mkdirat":
		if file == nil && c.path != "." {
			d.names[c.path] = &inode{isFolder: c.name == "mkdirat"}
		}
	case c.name == "unlinkat":
		delete(d.names, c.path)
	case strings.HasPrefix(c.name, "renameat"):
		delete(d.names, c.path)
		d.names[c.target] = file
	case c.path == "." || file != nil && file.isFolder:
		maps.DeleteFunc(d.syncedNames, func(path string, _ *inode) bool { return filepath.Dir(path) == c.path })
		for path, entry := range d.names {
			if filepath.Dir(path) == c.path {
				d.syncedNames[path] = entry
			}
		}
	case file == nil: // it has been removed
	case strings.HasSuffix(c.name, "sync"):
		file.synced, file.pending = file.bytes(1), nil
	default:
		file.pending = append(file.pending, c)
	}
}

// bytes returns what a file holds if each write since its last sync has that chance of being kept.
func (f *inode) bytes(chance float64) []byte {
	data := bytes.Clone(f.synced)
	grow := func(size int) { data = append(data, make([]byte, max(0, size-len(data)))...) }
	for _, c := range f.pending {
		switch {
		case rand.Float64() >= chance:
		case c.name == "write": // acre only appends with it
			data = append(data, c.data...)
		case c.name == "pwrite64":
			grow(c.number + len(c.data))
			copy(data[c.number:], c.data)
		default:
			grow(c.number)
			data = data[:c.number]
		}
	}
	return data
}

// luck says what a power cut spares of that which was not synced.
type luck struct {
	names bool
	// database and blobs are the chances of each write.
	database, blobs float64
}

// afterCut writes into folder what the disk holds once the power is back.
func (d *disk) afterCut(t *testing.T, folder string, luck luck) {
	names := d.syncedNames
	if luck.names {
		names = d.names
	}
	check(t, os.RemoveAll(folder))
	check(t, os.Mkdir(folder, 0o700))
	for _, path := range slices.Sorted(maps.Keys(names)) {
		var err error
		switch file, at := names[path], filepath.Join(folder, path); {
		case file.isFolder:
			err = os.Mkdir(at, 0o700)
		case strings.HasPrefix(path, "blobs"):
			err = os.WriteFile(at, file.bytes(luck.blobs), 0o600)
		default:
			err = os.WriteFile(at, file.bytes(luck.database), 0o600)
		}
		if !os.IsNotExist(err) { // a file is lost with its folder
			check(t, err)
		}
	}
}

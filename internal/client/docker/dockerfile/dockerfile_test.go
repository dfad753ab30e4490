package dockerfile_test

import (
	"slices"
	"testing"

	"github.com/acre-emulator/acre/internal/client/docker/dockerfile"
)

func TestBases(t *testing.T) {
	type bases = []dockerfile.Base
	for _, test := range []struct {
		name, text, target string
		want               bases
	}{
		{"saved on Windows", "\ufeff# a comment\r\nfrom a:1\r\n", "", bases{{Name: "a:1"}}},
		{"continued", "FROM \\\n# between\n\n  --platform=linux/arm64 a/\\\nb AS c", "", bases{{Name: "a/b", Platform: "linux/arm64"}}},
		{"another escape", "# escape=`\nFROM `\n a\nCOPY x c:\\\nFROM b", "", bases{{Name: "a"}, {Name: "b"}}},
		{"arguments", "ARG GIVEN=x HOST=\"h.io\"\nARG NAME=$HOST/${GIVEN}\nFROM $NAME:${TAG:-1}${GIVEN:+-x}${TAG:+-y}", "", bases{{Name: "h.io/given:1-x"}}},
		{"an argument of a stage", "FROM a\nARG B=b\nFROM c$B", "", bases{{Name: "a"}, {Name: "c"}}},
		{"an undeclared argument", "FROM a$GIVEN", "", bases{{Name: "a"}}},
		{"stages", "FROM a AS One\nFROM one\nFROM scratch\nCOPY --from=ONE x y\nCOPY --from=0 x y\nCOPY --from=b x y\nFROM a", "", bases{{Name: "a"}, {Name: "b"}}},
		{"a target", "FROM a AS one\nFROM b AS two\nFROM c", "Two", bases{{Name: "a"}, {Name: "b"}}},
		{"in a command", "FROM a\nRUN echo \\\nFROM b", "", bases{{Name: "a"}}},
		{"nonsense", "FROM\nARG\nCOPY --\nFROM --x\n\\", "", nil},
	} {
		if got := dockerfile.Bases(test.text, map[string]string{"GIVEN": "given"}, test.target); !slices.Equal(got, test.want) {
			t.Errorf("%s: got %v, want %v", test.name, got, test.want)
		}
	}
}

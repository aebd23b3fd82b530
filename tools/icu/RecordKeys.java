// Records the sort keys that Spark gives to some strings in each of its locales, for the tests of
// src/input/collation/icu. From the root of the repository, as for DumpTables.java:
//
//     java -cp "$JARS/*" tools/icu/RecordKeys.java 1 > src/input/collation/icu/keys.txt
//
// The argument is the number of random strings for each locale. For a thorough check, record 2000,
// run the tests, and restore the file.
//
// A line has a locale, a string as code points, and its keys with no modifier, _CI, _AI and _CI_AI.
// All numbers are hexadecimal.

import com.ibm.icu.text.Normalizer2;
import com.ibm.icu.text.RuleBasedCollator;
import com.ibm.icu.text.UnicodeSet;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import java.util.StringJoiner;
import java.util.stream.Collectors;
import org.apache.spark.sql.catalyst.util.CollationFactory;
import org.apache.spark.unsafe.types.UTF8String;

public class RecordKeys {
    /** Between them, these have every setting: script order, case order, backward accents and so on. */
    static final List<String> VARIED_LOCALES = List.of("UNICODE", "da", "fr_CAN", "ja", "th", "vi");

    static final List<String> HARD_STRINGS = List.of(
            "",
            "Wren.o/hale@example.org",
            // Runs of common weights that are too long for one byte.
            "a".repeat(100) + "\u00C9" + "a".repeat(34),
            // Accents in two fields, and one on a hyphen.
            "c\u00F4te\uFFFEcot\u00E9-\u0301\u03B1\uFFFE",
            // Scripts with a shared first byte, in both orders, and mixed case.
            "\u0436\u0416\u03B1\u03B2\u0436a\u01C5\u1D2C",
            // Hangul, Han, an emoji, and ignorable, private and unassigned characters.
            "\uC11C\uC6B8\u6771\uD842\uDFB7\uD83D\uDE00\0\u00AD\uE000\u0378\uFFFD\uDBFF\uDFFF",
            // Prefixes, and a Thai vowel that is written before its consonant.
            "l\u00B7\u30C8\u30FC\u304B\u309D\u3099\u0E40\u0E01\u0E49",
            // Contractions that reach past a mark, and one that is blocked.
            "\u0438\u0323\u0306a\u0323\u030A\u0438\u0301\u0306",
            // Tibetan marks that start contractions, inside another contraction.
            "\u0FB2\u0334\u0F71\u0F71\u0F80\u0F72\u0F40\u0F73\u0F71",
            // Marks out of order, some above U+FFFF.
            "\u00EA\u0323a\u0301\uD834\uDD65a\uD834\uDD6D\u0334\u00E1\uD834\uDD65\uD834\uDD5E\u0334",
            // Where Vietnamese slips (see slips.rs): a mark is lost, and a letter is doubled.
            "a\uD834\uDD6D\u031Bz\u0103\uD838\uDEAE\u0323",
            "x\u1EE6\uD838\uDC08\u07112");

    static final Random random = new Random(1);
    static final List<String> marks = strings(new UnicodeSet("[:^lccc=0:]"));
    static final List<String> letters = strings(new UnicodeSet("[[:assigned:]-[:Co:]-[:Cs:]-[:Han:]-[:Hangul:]]"));

    public static void main(String[] args) throws Exception {
        for (String locale : CollationFactory.getICULocaleNames()) {
            RuleBasedCollator collator = (RuleBasedCollator) CollationFactory.fetchCollation(locale).getCollator();
            UnicodeSet contractions = new UnicodeSet();
            collator.getContractionsAndExpansions(contractions, null, true);
            List<String> tailored = strings(collator.getTailoredSet());
            List<List<String>> sources = List.of(tailored, tailored, strings(contractions), marks, letters);
            for (int i = 0; i < Integer.parseInt(args[0]); i++) {
                record(locale, randomString(sources));
            }
            if (VARIED_LOCALES.contains(locale)) {
                for (String string : HARD_STRINGS) {
                    record(locale, string);
                }
            }
        }
    }

    /** A piece from each source, in any order, some decomposed and with a mark put inside. */
    static String randomString(List<List<String>> sources) {
        List<String> pieces = new ArrayList<>(List.of(String.valueOf((char) (' ' + random.nextInt(95)))));
        for (List<String> source : sources) {
            StringBuilder piece = new StringBuilder(pick(source));
            if (random.nextInt(3) == 0) {
                piece = new StringBuilder(Normalizer2.getNFDInstance().normalize(piece));
                int place = random.nextInt(piece.codePointCount(0, piece.length()) + 1);
                piece.insert(piece.offsetByCodePoints(0, place), pick(marks));
            }
            pieces.add(random.nextInt(pieces.size() + 1), piece.toString());
        }
        return String.join("", pieces);
    }

    static String pick(List<String> source) {
        return source.isEmpty() ? "" : source.get(random.nextInt(source.size()));
    }

    static List<String> strings(UnicodeSet set) {
        return set.addAllTo(new ArrayList<>());
    }

    static void record(String locale, String string) throws Exception {
        StringJoiner line = new StringJoiner(" ").add(locale);
        line.add(string.codePoints().mapToObj(Integer::toHexString).collect(Collectors.joining(",")));
        for (String modifiers : List.of("", "_CI", "_AI", "_CI_AI")) {
            var keyOf = CollationFactory.fetchCollation(locale + modifiers).sortKeyFunction;
            line.add(HexFormat.of().formatHex(keyOf.apply(UTF8String.fromString(string))));
        }
        System.out.println(line);
    }
}

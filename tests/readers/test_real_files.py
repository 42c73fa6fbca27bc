"""Public files from operators and vendors, against answers that were worked out apart from this code."""

import json

import pytest

from tests.rigs.downloads import assert_answers

FAMILIES = "publication balancing activation schedule metering mscons acknowledgement csv_entsoe"
REFUSED = {
    "A24_AT": "aggregated balancing bids",
    "A86_HU": "area control error",
    "Contracted_Reserves": "contracted reserve capacity",
    "ACT_SAMPLE_A40": "lies beyond its Period",
    "confirmation": "line 14: is not well-formed",
    "no_data_A84": "No matching data found",
    "invalidrequest": "No matching data found",
    "SN_Negative": "Minimum quantity required",
    "SN_Positive": "fully accepted",
    "MSCONS_TL_SAMPLE01": "70 of 2,976 are not 15 minutes long",
}


@pytest.mark.parametrize("family", FAMILIES.split())
def test_each_file_gives_its_answer_or_its_refusal(shared, tmp_path, family):
    assert_answers(shared, tmp_path, family, REFUSED)


def test_no_file_is_left_out(shared):
    answers = json.loads((shared / "data/formats/answers.json").read_text())
    # The last folder is Nord Pool's and Elia's, and their markets' tests read it.
    assert all(answer["file"].startswith((*FAMILIES.split(), "csv_nordpool_tso/")) for answer in answers)

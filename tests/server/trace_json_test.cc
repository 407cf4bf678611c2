#include <google/protobuf/util/json_util.h>
#include <gtest/gtest.h>

#include <bit>
#include <cmath>

#include "common/numeric/random.h"
#include "server/run/progress.h"

namespace neuromod {
namespace {

TEST(TraceJson, HasEveryFieldAndReadsBackToTheSameBits) {
  Random random(3);
  v1::Trace trace;
  trace.set_score(0.1);
  v1::Figure& figure = *trace.add_figures();
  figure.set_kind(v1::Figure::IMAGES);
  figure.set_title("</script> \"µ\" \\ \n");
  figure.set_x_label("x");
  figure.set_y_label("y");
  figure.add_rows("row");
  v1::Image& image = *figure.add_images();
  image.set_name("face");
  image.set_width(2);
  image.set_pixels(std::string("\0\xff\x80\x01", 4));
  v1::Series& series = *figure.add_series();
  series.set_name("reward");
  series.set_points(true);
  series.set_glyph("<");
  for (const float number : {0.0F, 1.0F, -3.0F, 999999.0F, 1e6F, INFINITY}) series.add_x(number);
  for (int i = 0; i < 2000; ++i) {
    const auto small = std::bit_cast<float>(static_cast<uint32_t>(random.Bits()));
    if (std::isnormal(small)) series.add_y(small);
    trace.add_score_parts(random.Normal() * std::pow(10, random.Between(-30, 30)));
  }
  v1::Timeline::Panel& panel = *trace.mutable_timeline()->add_panels();
  panel.set_name("w");
  panel.set_levels(std::string("\0\xff", 2));
  // A field that is added to one of these must be printed too.
  for (const google::protobuf::Message* message :
       std::initializer_list<const google::protobuf::Message*>{&trace, &figure, &series, &image}) {
    std::vector<const google::protobuf::FieldDescriptor*> filled;
    message->GetReflection()->ListFields(*message, &filled);
    EXPECT_EQ(filled.size(), message->GetDescriptor()->field_count());
  }

  const std::string json = TraceJson(trace);
  v1::Trace read;
  ASSERT_TRUE(google::protobuf::util::JsonStringToMessage(json, &read).ok());
  EXPECT_EQ(read.SerializeAsString(), trace.SerializeAsString());
  EXPECT_EQ(json.find('<'), std::string::npos);
}

}  // namespace
}  // namespace neuromod
